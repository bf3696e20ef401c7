#!/usr/bin/env bash
# Compares lobstore with all of its peers, on Debian. The arguments go to `compare`; try --help.
# With NO_BUILD=1 it runs the release binaries as they are.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly packages=(ripgrep postgresql firebird3.0-server-core firebird3.0-utils libfbclient2
    python3-venv rsync sqlite3 zstd)

install_missing_packages() {
    local package missing=() as_root=()
    for package in "${packages[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" apt-get install --yes --no-install-recommends "${missing[@]}"
}

# Runs one of PostgreSQL's programs, which refuse to run as root.
postgres_tool() {
    local as_owner=() bin
    ((EUID != 0)) || as_owner=(runuser -u postgres --)
    bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    (cd "$private/postgres" && "${as_owner[@]}" "$bin/$1" "${@:2}" >/dev/null)
}

# The server listens only on a socket in a folder that nobody else can enter.
start_postgres() {
    local folder=$private/postgres
    mkdir -m 700 "$folder"
    ((EUID != 0)) || chown postgres "$folder"
    postgres_tool initdb -D data --username bench --auth trust --no-locale --no-sync
    cat >>"$folder/data/postgresql.conf" <<END
listen_addresses = ''
unix_socket_directories = '$folder'
shared_buffers = 2GB
wal_level = minimal
max_wal_senders = 0
wal_buffers = 64MB
max_wal_size = 8GB
checkpoint_timeout = 1h
autovacuum = off
jit = off
END
    postgres_tool pg_ctl -D data --log log --options '-p 5432' --wait start
    export LOBSTORE_BENCH_POSTGRES=$folder
}

# With the engine as its only provider, the client library cannot fall back on a server.
confine_firebird() {
    local folder=$private/firebird library
    library=$(dpkg-query -L libfbclient2 | grep '/libfbclient\.so\.2$' | head -n 1)
    mkdir "$folder"
    ln -s "$(dirname "$library")"/firebird/3.0/{firebird.msg,intl,plugins,plugins.conf} "$folder"
    printf '%s\n' 'Providers = Engine12' 'DefaultDbCachePages = 8192' >"$folder/firebird.conf"
    export FIREBIRD=$folder FIREBIRD_LOCK=$folder FIREBIRD_TMP=$folder
    export LOBSTORE_BENCH_FIREBIRD=$library
}

clean_up() {
    if [[ -e $private/postgres/data/postmaster.pid ]]; then
        postgres_tool pg_ctl -D data --mode immediate --wait stop
    fi
    rm -rf "$private"
}

install_missing_packages
target=${CARGO_TARGET_DIR:-$PWD/target}
if [[ ! ${NO_BUILD:-} ]]; then
    cargo build --release -p lobstore-tools -p lobstore-benches --features lobstore-benches/peers
    python3 -m venv "$target/bench-python"
    "$target/bench-python/bin/pip" install --quiet --force-reinstall lmdb bindings/python
fi
export LOBSTORE_BENCH_PYTHON=${LOBSTORE_BENCH_PYTHON:-$target/bench-python/bin/python}

# /tmp is often in memory, where a sync costs nothing.
private=$(mktemp -d "${TMPDIR:-/var/tmp}/lobstore-bench.XXXXXX")
trap clean_up EXIT
chmod 711 "$private"
start_postgres
confine_firebird
"$target/release/compare" "$@"
