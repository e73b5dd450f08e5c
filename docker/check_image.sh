#!/usr/bin/env bash
# Build the images and run them, with neither a Docker engine nor an image registry.
# Needs root and micromamba on Debian. The base is made by debootstrap, from the system's own apt mirror.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/apt_install.sh buildah debootstrap debian-archive-keyring iproute2 curl
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs
work=$(mktemp -d)
containers=()
trap 'for name in "${containers[@]}"; do buildah rm "$name" >/dev/null; done; rm -rf "$work"' EXIT

start() {
  containers+=("$(buildah from --pull-never "$1")")
  container=${containers[-1]}
}

if ! buildah inspect --type image localhost/lyl-base >/dev/null 2>&1; then
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
  debootstrap --variant=minbase trixie "$work/base" "$mirror" >/dev/null
  rm -rf "$work"/base/var/{cache/apt/archives/*.deb,lib/apt/lists/*} "$work"/base/usr/share/locale/*
  start scratch
  buildah add -q "$container" "$work/base" /
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  buildah commit -q "$container" localhost/lyl-base
fi

start localhost/lyl-base
buildah add -q "$container" "$(command -v micromamba)" /usr/local/bin/
buildah commit -q "$container" localhost/lyl-builder

bundle=${CA_BUNDLE:-/etc/ssl/certs/ca-certificates.crt}
for target in command notebooks test; do
  buildah bud --layers --pull-never -f docker/Dockerfile --target "$target" -t "localhost/lyl-$target" \
    --build-arg BASE=localhost/lyl-base --build-arg BUILDER=localhost/lyl-builder \
    --secret "id=ca,src=$bundle" .
done

# A network namespace of its own, with loopback only, shows that no network is needed.
offline() {
  unshare --net sh -c 'ip link set lo up && exec "$@"' sh "$@"
}

start localhost/lyl-command
size=$(du -sx --block-size=MB "$(buildah mount "$container")" | cut -f1)
echo "The image takes $size."
[ "${size%MB}" -le 1300 ]
buildah run "$container" sh -c '[ "$(id -u)" != 0 ] && ! command -v gcc'
install -d -o 1000 "$work/data"
cp tests/data/paper_n1000.csv "$work/data"
for learners in cox rf; do
  analysis=(--time time --status status --treatment A --covariates x1,x2,x3,x4 --horizon 30
    --fold-column fold --seed 1 --learners "$learners")
  [ "$learners" = cox ] || analysis+=(--no-importance)
  offline buildah run -v "$work/data:/data" "$container" \
    lyl estimate paper_n1000.csv "${analysis[@]}" --strict --out "$learners" >/dev/null
  .venv/bin/lyl estimate tests/data/paper_n1000.csv "${analysis[@]}" --json >"$work/host.json"
  .venv/bin/python docker/compare_results.py "$work/host.json" "$work/data/$learners"
done

# A home, and a working folder, with a profile and libraries that would stop any run.
home=$work/data
echo 'stop("a profile ran")' >"$home/.Rprofile"
echo "R_LIBS=/data/R/$(uname -m)-conda-linux-gnu-library/4.5" >"$home/.Renviron"
mkdir -p "$home/R/$(uname -m)-conda-linux-gnu-library/4.5/survival" "$home/.local/lib/python3.13/site-packages"
printf 'Package: survival\nVersion: 0.1\n' >"$home/R/$(uname -m)-conda-linux-gnu-library/4.5/survival/DESCRIPTION"
echo 'raise SystemExit("a library in the home ran")' >"$home/.local/lib/python3.13/site-packages/numpy.py"
offline buildah run -v "$home:/data" --env HOME=/data "$container" \
  lyl estimate --example colon --unadjusted --strict --json | .venv/bin/python -m json.tool >/dev/null
echo "A mounted home has no effect."

# As documented for servers without Docker. Apptainer mounts the home and the working folder.
micromamba create -q -y -p "$work/apptainer" --override-channels -c "${LYL_CONDA_CHANNEL:-conda-forge}" apptainer
buildah push -q localhost/lyl-command "docker-archive:$work/lyl.tar:lyl:latest"
chmod 755 "$work"
install -d -o nobody "$work/server"
cp -r "$home"/{.Rprofile,.Renviron,R,.local} "$work/server"
chown -R nobody "$work/server"
apptainer=(setpriv --reuid nobody --regid nogroup --clear-groups
  env -i -C "$work/server" HOME="$work/server" PATH="$work/apptainer/bin:$PATH" apptainer --quiet)
offline "${apptainer[@]}" build lyl.sif "docker-archive://$work/lyl.tar"
# Mounting the file needs FUSE. Where an ordinary user may not use that, Apptainer can unpack it.
unpacking=()
setpriv --reuid nobody --regid nogroup --clear-groups test -w /dev/fuse || unpacking=(--unsquash)
offline "${apptainer[@]}" run "${unpacking[@]}" --cleanenv lyl.sif estimate --example colon --strict --out colon >/dev/null
test -s "$work/server/colon/report.html"
echo "Apptainer builds and runs the image, as an ordinary user."

start localhost/lyl-notebooks
configured() {
  buildah inspect --type image --format "{{range .OCIv1.Config.$1}}{{println .}}{{end}}" \
    localhost/lyl-notebooks | grep .
}
mapfile -t serve < <(configured Entrypoint)
mapfile -t default < <(configured Cmd)
serving=(buildah run "$container" timeout 30 "${serve[@]}")
offline docker/check_notebook_server.sh 127.0.0.1 "${serving[@]}" "${default[@]}"
# As documented for Docker Desktop.
offline docker/check_notebook_server.sh 0.0.0.0 "${serving[@]}" --ip=0.0.0.0 /opt/lyl/notebooks

start localhost/lyl-test
offline buildah run "$container" python -m pytest -p no:cacheprovider -n 2
