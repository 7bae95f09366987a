name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    container:
      # As root on Debian, .ci/run installs the tools that some tests need.
      image: python:3.11-bookworm
      # Those tests make network namespaces. The init process reaps the agents that others kill.
      options: --init --privileged
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run
