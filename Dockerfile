FROM python:3.11-slim AS build
# ".[gpu]" adds PyTorch.
ARG PACKAGE=.
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY src src
RUN python -m venv /opt/walras && /opt/walras/bin/pip install --no-cache-dir -c constraints.txt "$PACKAGE"

FROM python:3.11-slim
COPY --from=build /opt/walras /opt/walras
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home walras && install --directory --owner walras /data
ENV PATH=/opt/walras/bin:$PATH PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/home/walras/kernels
USER 10001
WORKDIR /home/walras
# Compiled here, the solver's kernels do not hold up a worker's start.
RUN python -c "from walras.clearing import warm_up; warm_up('cpu', 'auto')"
CMD ["walras", "--help"]
