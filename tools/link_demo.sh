#!/usr/bin/env bash
# Shows ping and a TCP transfer across `zrm link`, between two network namespaces of its own.
set -euo pipefail

usage() {
    cat <<'END'
usage: tools/link_demo.sh [OPTIONS OF zrm link, such as --snr 0 or --rate 400k]

Starts two stations on a simulated channel, each with a TUN device in a new network namespace. It
pings one from the other, and sends 100 kB by TCP. The machine's own network stays as it is.
It needs unshare, nsenter, ip, ping and access to /dev/net/tun.
END
}

die() { printf 'link_demo: %s\n' "$*" >&2 && exit 2; }

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
for tool in unshare nsenter ip ping; do
    command -v "$tool" >/dev/null || die "it needs $tool (Debian: util-linux, iproute2, iputils-ping)"
done
unshare --map-root-user --net true || die "this machine allows no network namespace; use --tcp"

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
python=${PYTHON:-$("$root/run" python -c 'import sys; print(sys.executable)')}
folder=$(mktemp -d)
stations=()
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -r "$folder"' EXIT

inside() {
    nsenter --target "${stations[$1]}" --user --net --preserve-credentials "${@:2}"
}

for n in 1 2; do
    unshare --map-root-user --net "$python" -m gnuradio.zrm link --address $n --peer $((3 - n)) \
        --simulate "$folder" --tun zrm0 "$@" 2>"$folder/$n.log" &
    stations[n]=$!
done
for n in 1 2; do
    # Once it is ready, the process is in its own namespace for certain.
    until grep -qs "is ready" "$folder/$n.log"; do
        kill -0 "${stations[n]}" 2>/dev/null || die "$(cat "$folder/$n.log")"
        sleep 0.1
    done
    inside $n ip address add 10.73.0.$n/24 dev zrm0
    inside $n ip link set zrm0 up
done

inside 1 ping -c 5 -w 60 10.73.0.2

head -c 100000 /dev/urandom >"$folder/sent"
inside 2 "$python" - "$folder/received" <<'END' &
import socket, sys
server = socket.create_server(("10.73.0.2", 5001))
server.settimeout(300)
with open(sys.argv[1], "wb") as file, server.accept()[0] as connection:
    file.write(connection.makefile("rb").read())
END
server=$!
until [[ -e $folder/received ]]; do sleep 0.1; done
inside 1 "$python" - "$folder/sent" <<'END'
import socket, sys, time
data, start = open(sys.argv[1], "rb").read(), time.monotonic()
with socket.create_connection(("10.73.0.2", 5001), timeout=300) as connection:
    connection.sendall(data)
    connection.shutdown(socket.SHUT_WR)
    connection.recv(1)
seconds = time.monotonic() - start
print(f"\nTCP: {len(data)} bytes in {seconds:.1f} s, {8e-3 * len(data) / seconds:.1f} kbit/s")
END
wait $server
cmp "$folder/sent" "$folder/received"
echo "the file came whole"

kill "${stations[@]}"
wait
tail -qn 1 "$folder/1.log" "$folder/2.log"
