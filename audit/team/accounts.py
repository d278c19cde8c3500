"""The accounts of an output folder, in one file that holds no password but as an Argon2 hash."""

import json
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock

from undercount.audit.reviewers import name_key
from undercount.audit.team import access_log
from undercount.audit.team.roles import Role
from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_text
from undercount.schemas.formats import Format
from undercount.schemas.wording import Message
from undercount.store.layout import read_json

FORMAT: Format[None] = Format(current=1, steps={})
ACCOUNTS_FILE = "accounts.json"
LOCK_FILE = "accounts.lock"
LONGEST_NAME = 200
SHORTEST_PASSWORD = 15  # NIST SP 800-63B, for a password that is the only factor
FEWEST_DIFFERENT_CHARACTERS = 6
UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"
HASHER = PasswordHasher()


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    password_hash: str | None  # None for one who signs in at the office's proxy
    made: str
    revoked: str | None = None


Accounts = dict[str, Account]  # by `name_key`


def read_accounts(out_dir: Path) -> Accounts | None:
    """None for a folder that has never had one. Revoked accounts stay, so that a name stays one person's."""
    path = out_dir / ACCOUNTS_FILE
    if not path.exists():
        return None
    stored = read_json(path)
    FORMAT.steps_from(stored.get("format"), path)
    try:
        accounts = [Account(**one | {"role": Role(one["role"])}) for one in stored["accounts"]]
        return {name_key(account.name): account for account in accounts}
    except (KeyError, TypeError, ValueError):
        raise InputError("It is damaged", "Restore it from a backup.", path) from None


def add_account(out_dir: Path, name: str, role: Role, password: str | None) -> Account:
    name = " ".join(name.split())
    if not name or len(name) > LONGEST_NAME or not name.replace("\u200c", "").isprintable():
        raise InputError(
            "that name cannot be used", f"Give 1 to {LONGEST_NAME} characters, with no control character."
        )
    account = Account(name, role, password and _hashed(password), _now())
    with _changing(out_dir) as accounts:
        if (taken := accounts.get(name_key(name))) is not None:
            raise InputError(
                f"there is already {'a revoked' if taken.revoked else 'an'} account named {taken.name}",
                "Give another person another name. For the same person, use `undercount accounts reset`.",
                out_dir / ACCOUNTS_FILE,
            )
        accounts[name_key(name)] = account
    access_log.note(out_dir, "account_made", name, role=role)
    return account


def set_role(out_dir: Path, name: str, role: Role) -> Account:
    return _change(out_dir, name, "role_changed", lambda account: replace(account, role=role))


def revoke(out_dir: Path, name: str) -> Account:
    return _change(
        out_dir, name, "revoked", lambda account: replace(account, password_hash=None, revoked=_now())
    )


def reset(out_dir: Path, name: str, password: str | None) -> Account:
    """Also brings back an account that was revoked."""
    hashed = password and _hashed(password)
    return _change(
        out_dir, name, "reset", lambda account: replace(account, password_hash=hashed, revoked=None)
    )


def change_password(out_dir: Path, signed_in: Account, password: str) -> Account:
    if (
        len(password) < SHORTEST_PASSWORD
        or len(set(password)) < FEWEST_DIFFERENT_CHARACTERS
        or name_key(password) == name_key(signed_in.name)
    ):
        raise InputError(
            Message("That password is too easy to guess."),
            Message("Use {n} characters or more. A few unrelated words do well.", n=SHORTEST_PASSWORD),
        )
    hashed = _hashed(password)

    def unless_overtaken(account: Account) -> Account:
        if account.password_hash != signed_in.password_hash:
            raise InputError(Message("This account has just been changed."), Message("Sign in again."))
        return replace(account, password_hash=hashed)

    return _change(out_dir, signed_in.name, "password_changed", unless_overtaken)


def invent_password() -> str:
    """Twenty characters that are easy to read out: 99 bits."""
    return "-".join("".join(secrets.choice(UNMISTAKABLE) for _ in range(5)) for _ in range(4))


def is_password_of(account: Account | None, password: str) -> bool:
    """As slow for a name that has no password as for one that has, so that the wait tells nothing."""
    if account is None or account.password_hash is None:
        _verifies(_nobodys_hash(), password)
        return False
    return _verifies(account.password_hash, password)


def _hashed(password: str) -> str:
    return HASHER.hash(password.encode(errors="replace"))


def _verifies(password_hash: str, password: str) -> bool:
    try:
        return HASHER.verify(password_hash, password.encode(errors="replace"))
    except (VerificationError, InvalidHashError):
        return False


@cache
def _nobodys_hash() -> str:
    return _hashed(invent_password())


def _change(out_dir: Path, name: str, event: str, change: Callable[[Account], Account]) -> Account:
    with _changing(out_dir) as accounts:
        if name_key(name) not in accounts:
            raise InputError(
                f"there is no account named {name}",
                "`undercount accounts list` shows those that there are.",
                out_dir / ACCOUNTS_FILE,
            )
        account = accounts[name_key(name)] = change(accounts[name_key(name)])
    access_log.note(out_dir, event, account.name, role=account.role)
    return account


@contextmanager
def _changing(out_dir: Path) -> Iterator[Accounts]:
    path = out_dir / ACCOUNTS_FILE
    try:
        with FileLock(out_dir / LOCK_FILE, mode=0o600):
            accounts = read_accounts(out_dir) or {}
            yield accounts
            stored = {"format": FORMAT.current, "accounts": [asdict(one) for one in accounts.values()]}
            replace_text(path, json.dumps(stored, ensure_ascii=False, indent=1) + "\n")
    except OSError as error:
        raise InputError(
            f"the accounts could not be written ({error.strerror})",
            "Check the free space, and run the command as the folder's owner.",
            path,
        ) from error


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
