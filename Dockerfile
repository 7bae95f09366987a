FROM python:3.11-slim

COPY pyproject.toml README.md /source/
COPY agent /source/agent
COPY boolmesh /source/boolmesh
COPY coordinator /source/coordinator
COPY protocol /source/protocol
RUN pip install --no-cache-dir /source && rm -r /source

USER 10001:10001
ENTRYPOINT ["boolmesh"]
