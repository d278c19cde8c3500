"""Who has signed in with a password. It is held in memory, so a restart signs everyone out."""

import hashlib
import secrets
import threading
from dataclasses import dataclass
from time import time  # not the monotonic clock, which stands still while a laptop sleeps

from limits import parse_many
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter

from undercount.audit.reviewers import name_key
from undercount.audit.team.accounts import Account, Accounts, is_password_of

IDLE_SECONDS = 60 * 60
LONGEST_SECONDS = 12 * 60 * 60
GUESSES = parse_many("5 per 5 minutes; 50 per day")  # at one name, from anywhere


class TooManyGuessesError(Exception):
    def __init__(self, seconds: float) -> None:
        self.seconds = max(1, round(seconds))


@dataclass
class _SignIn:
    account: Account  # as it was then
    began: float
    seen: float

    @property
    def expired(self) -> bool:
        return time() - self.seen > IDLE_SECONDS or time() - self.began > LONGEST_SECONDS


class SignIns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[bytes, _SignIn] = {}  # by the hash of the cookie
        self._guesses = MovingWindowRateLimiter(MemoryStorage())

    def check(self, accounts: Accounts, name: str, password: str) -> Account | None:
        """A name with no account is slowed down alike. A new password starts the count anew."""
        account = accounts.get(name_key(name))
        guessed = _hashed(f"{name_key(name)}\0{account and account.password_hash}").hex()
        for limit in GUESSES:
            # Counted before the password is looked at, so that guesses sent together cannot slip through.
            if not self._guesses.hit(limit, guessed):
                raise TooManyGuessesError(self._guesses.get_window_stats(limit, guessed).reset_time - time())
        if not is_password_of(account, password):
            return None
        for limit in GUESSES:
            self._guesses.clear(limit, guessed)
        return account

    def begin(self, account: Account) -> str:
        """Gives the cookie."""
        cookie = secrets.token_urlsafe(32)
        with self._lock:
            self._open = {key: one for key, one in self._open.items() if not one.expired}
            self._open[_hashed(cookie)] = _SignIn(account, time(), time())
        return cookie

    def account_of(self, cookie: str, accounts: Accounts) -> Account | None:
        """As it is now. Revoking an account, or giving it a new password, ends its sign-ins."""
        sign_in = self._open.get(_hashed(cookie))
        if sign_in is None or sign_in.expired:
            return None
        account = accounts.get(name_key(sign_in.account.name))
        if account is None or account.revoked or account.password_hash != sign_in.account.password_hash:
            return None
        sign_in.seen = time()
        return account

    def end(self, cookie: str) -> None:
        with self._lock:
            self._open.pop(_hashed(cookie), None)


def _hashed(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()
