# The reference environment. Build from the repository's root, with BuildKit:
#   docker build -f docker/Dockerfile -t lyl .
ARG BASE=debian:13-slim

FROM ${BASE} AS libraries
ENV LANG=C.UTF-8 LYL_R_LIBRARY=/opt/lyl/R PATH=/opt/lyl/venv/bin:$PATH
COPY docker/dpkg-excludes /etc/dpkg/dpkg.cfg.d/lyl
COPY docker/with-network docker/apt-install /usr/local/sbin/
COPY scripts/debian-runtime.txt docker/upstream-imports.txt /usr/local/share/lyl/
RUN --mount=type=secret,id=ca \
    apt-install $(cat /usr/local/share/lyl/debian-runtime.txt /usr/local/share/lyl/upstream-imports.txt) \
    && find /usr/lib/python3/dist-packages/pandas /usr/lib/python3/dist-packages/scipy \
        -type d -name tests -prune -exec rm -r {} +

FROM libraries AS compilers
COPY scripts/debian-build.txt /usr/local/share/lyl/
RUN --mount=type=secret,id=ca apt-install $(cat /usr/local/share/lyl/debian-build.txt)

FROM compilers AS build
# A CRAN mirror of your own, if R's default is out of reach.
ARG LYL_CRAN=
COPY pyproject.toml README.md /source/
COPY r_backend /source/r_backend
COPY lyl_rbridge /source/lyl_rbridge
RUN --mount=type=secret,id=ca \
    python3 -m venv --system-site-packages --without-pip /opt/lyl/venv \
    && /opt/lyl/venv/bin/python -m pip install --no-index --no-build-isolation --no-deps /source \
    && with-network lyl setup --upstream

FROM libraries AS command
COPY --from=build /opt/lyl /opt/lyl
# --strict fails the build if any version differs from the lock.
RUN lyl doctor && lyl estimate --example mgus2 --unadjusted --strict >/dev/null \
    && useradd --uid 1000 --no-create-home --home-dir /tmp lyl \
    && install -d -o lyl /data
# A home that anyone can write to lets `--user` be any number.
ENV HOME=/tmp
# Nothing in a mounted home or folder may change what runs: no profile, and no library.
ENV R_PROFILE_USER=/dev/null R_ENVIRON_USER=/dev/null R_LIBS_USER=NULL R_LIBS= PYTHONNOUSERSITE=1
USER lyl
WORKDIR /data
ENTRYPOINT ["lyl"]
CMD ["--help"]

FROM command AS notebooks
USER root
RUN --mount=type=secret,id=ca HOME=/root apt-install jupyter-notebook python3-ipykernel \
    && HOME=/root python -m ipykernel install --sys-prefix
COPY --chown=lyl notebooks /opt/lyl/notebooks
USER lyl
ENV JUPYTER_PATH=/opt/lyl/venv/share/jupyter
# Jupyter draws a new token at each start, and prints it in the address to open.
ENTRYPOINT ["jupyter", "notebook", "--no-browser", "--port=8888"]
CMD ["--ip=127.0.0.1", "/opt/lyl/notebooks"]

FROM command AS test
USER root
COPY scripts/debian-test.txt /usr/local/share/lyl/
RUN --mount=type=secret,id=ca HOME=/root apt-install $(cat /usr/local/share/lyl/debian-test.txt)
COPY pyproject.toml README.md /suite/
COPY docs /suite/docs
COPY tests /suite/tests
USER lyl
WORKDIR /suite
ENV CI=true
ENTRYPOINT ["python", "-m", "pytest", "-p", "no:cacheprovider"]
CMD ["-n", "2"]

# Last, so that it is the default target.
FROM command
