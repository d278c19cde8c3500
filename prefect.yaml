# Deployments for a process work pool, on a machine where undercount is installed. See docs/nightly.md.
# `undercount schedule STUDY --out DIR` starts a local server and a worker and deploys these.
# For a server of your own, with absolute paths:
#   UNDERCOUNT_STUDY=/data/study.yaml UNDERCOUNT_OUT=/data/results prefect deploy --all
name: undercount
build: null
push: null
pull: []

deployments:
  - name: nightly
    description: Every night. It takes seconds if nothing has changed, and waits up to an hour for a late file.
    entrypoint: undercount.flows.scheduling.flow.undercount
    work_pool: &pool
      name: undercount
      job_variables:
        env:
          DO_NOT_TRACK: "1"
    # The output folder's lock keeps runs apart. A server that restarts never frees a slot of its own.
    concurrency_limit: null
    schedules:
      - slug: nightly
        cron: "0 2 * * *"
        timezone: UTC
    parameters:
      study: "{{ $UNDERCOUNT_STUDY }}"
      out: "{{ $UNDERCOUNT_OUT }}"
      seed: 0
      force: false
      settle_seconds: 60
      retries: 6
      retry_seconds: 600

  - name: on-demand
    description: After a register has been corrected, or to publish a held run with `accept`.
    entrypoint: undercount.flows.scheduling.flow.undercount
    work_pool: *pool
    concurrency_limit: null
    parameters:
      study: "{{ $UNDERCOUNT_STUDY }}"
      out: "{{ $UNDERCOUNT_OUT }}"
      seed: 0
      force: false
      settle_seconds: 3
      retries: 2
      retry_seconds: 10
