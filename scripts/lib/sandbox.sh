# shellcheck shell=bash
# A private folder that holds a copy of PostgreSQL with the freshly built extension in it.
# PostgreSQL finds its libraries and extensions relative to its own program, so the copy sees ours
# and the system's installation is left alone.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
pg_config=${PG_CONFIG:-pg_config}
library=${IST_LIBRARY:-$checkout/ist.so}

# PostgreSQL refuses to run as root.
as_server_user() {
  if ((EUID == 0)); then
    (cd "$sandbox" && HOME=$sandbox USER=nobody LOGNAME=nobody \
      exec setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@")
  else
    (cd "$sandbox" && exec "$@")
  fi
}

give_to_server_user() {
  if ((EUID == 0)); then chown -hR "nobody:$(id -g nobody)" "$@"; fi
}

remove_sandbox() {
  trap '' INT TERM HUP
  local pid_file
  while IFS= read -r pid_file; do
    as_server_user pg_ctl stop --pgdata="${pid_file%/*}" --mode=immediate &>/dev/null || true
  done < <(find "$sandbox" -name postmaster.pid 2>/dev/null)
  rm -rf "$sandbox"
}

# link_entries FOLDER EXCEPT: mirrors FOLDER in the sandbox, but for the names that match EXCEPT.
link_entries() {
  mkdir -p "$sandbox/root$1"
  find "$1/" -mindepth 1 -maxdepth 1 ! -name "$2" -exec ln -s -t "$sandbox/root$1" {} +
}

# redirect_server BINDIR FOLDER...: makes the copy of the server use the sandbox's FOLDERs.
# A server from conda does not look beside its own program. Conda writes the folders' names into the
# program as it installs it, and leaves room after each, so the same can be done to the copy.
redirect_server() {
  local program=$sandbox/root$1/postgres folder
  for folder in "${@:2}"; do
    OLD=$folder ROOT=$sandbox/root perl -0777 -pi -e '
      my $room = "\0" x length $ENV{ROOT};
      s/\Q$ENV{OLD}\E\0$room/$ENV{ROOT}$ENV{OLD}\0/g or die "$ARGV cannot be moved\n"' "$program"
  done
}

# copy_server PG_CONFIG LIBRARY: copies that server to $sandbox/root, and installs the extension there.
copy_server() {
  local bindir libdir sharedir
  bindir=$("$1" --bindir)
  libdir=$("$1" --pkglibdir)
  sharedir=$("$1" --sharedir)

  mkdir -p "$sandbox/root$bindir"
  cp -RL "$bindir/." "$sandbox/root$bindir"
  link_entries "$libdir" ist.so
  link_entries "$sharedir" extension
  link_entries "$sharedir/extension" 'ist[.-]*'
  if [[ $("$sandbox/root$bindir/pg_config" --sharedir) == "$sharedir" ]]; then
    redirect_server "$bindir" "$libdir" "$sharedir"
  fi
  cp "$2" "$sandbox/root$libdir/ist.so"
  cp "$checkout/ist.control" "$checkout"/ist--*.sql "$sandbox/root$sharedir/extension"
  give_to_server_user "$sandbox"
}

# Sets $sandbox, puts the copy first on PATH, and removes it all when the script ends.
create_sandbox() {
  # Nothing of the caller's may lead a client to another server.
  unset PGHOST PGHOSTADDR PGPORT PGSERVICE PGDATABASE PGUSER PGDATA PGSSLMODE PGTARGETSESSIONATTRS

  # On a busy machine, pg_ctl and the TAP framework would give up on a server that is only slow.
  export PGCTLTIMEOUT=${PGCTLTIMEOUT:-300} PG_TEST_TIMEOUT_DEFAULT=${PG_TEST_TIMEOUT_DEFAULT:-600}

  sandbox=$(mktemp -d "${TMPDIR:-/tmp}/ist.XXXXXX")
  trap remove_sandbox EXIT
  # Without these, bash now and then skips that trap when a signal also ends its running command.
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
  # A TMPDIR may be closed to the server's user, or too long for the name of a socket.
  give_to_server_user "$sandbox"
  if ((${#sandbox} > 70)) || ! as_server_user test -w "$sandbox"; then
    rmdir "$sandbox"
    sandbox=$(mktemp -d /tmp/ist.XXXXXX)
  fi
  export TMPDIR=$sandbox

  copy_server "$pg_config" "$library"
  PATH=$sandbox/root$("$pg_config" --bindir):$PATH
}
