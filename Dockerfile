# constraints.txt holds the versions that the checks ran against, on this Python.
FROM python:3.11-slim AS build
RUN python -m venv /opt/striation
COPY pyproject.toml constraints.txt README.md /source/
COPY backtesting /source/backtesting
COPY cli /source/cli
COPY client /source/client
COPY engine /source/engine
COPY files /source/files
COPY migrations /source/migrations
COPY service /source/service
COPY studies /source/studies
RUN /opt/striation/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[apprise,mqtt]"

FROM python:3.11-slim
# Group 0 may write to /data, since a container that is given another user id runs in that group.
RUN useradd --system --uid 10001 striation \
    && install -d -o striation /var/cache/striation \
    && install -d -o striation -g 0 -m 775 /data
COPY --from=build /opt/striation /opt/striation
ENV PATH=/opt/striation/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/striation \
    XDG_CACHE_HOME=/data/.cache \
    MPLCONFIGDIR=/data/.cache/matplotlib \
    OPENBLAS_NUM_THREADS=1 \
    STRIATION_HOST=0.0.0.0
USER striation
WORKDIR /data
# Compiled here, the kernels only have to be loaded at each start. On a processor of another kind than the
# builder's they are compiled again, and kept in /data/.cache if the root is read-only.
RUN python -c "from striation.engine import warm_up; warm_up()"
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=180s \
    CMD ["python", "-c", "import os, urllib.request as web; web.urlopen(f'http://127.0.0.1:{os.environ.get(\"STRIATION_PORT\", 8000)}/readyz')"]
ENTRYPOINT ["striation"]
CMD ["serve"]
