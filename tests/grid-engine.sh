#!/usr/bin/env bash
# Starts Debian's Grid Engine on the hosts of slurm-nodes.sh, with SGE_ROOT in their private /run.
# Run it on their login node. Needs gridengine-master, gridengine-exec and gridengine-client.
set -euo pipefail

share=/usr/share/gridengine
tools=/usr/lib/gridengine
spool=$SGE_ROOT/spool
common=$SGE_ROOT/default/common
export SGE_CELL=default

mkdir -p "$common" "$spool"/{spooldb,qmaster,execd}
ln -s /var/lib/gridengine/{bin,lib,util,utilbin} "$SGE_ROOT"
echo login >"$common/act_qmaster"
sed -e "s|/var/spool/gridengine|$spool|" -e 's/sgeadmin/none/' "$share/default-bootstrap" \
    >"$common/bootstrap"
sed -E -e "s|/var/spool/gridengine|$spool|" -e 's/^(min_[ug]id|finished_jobs) .*/\1 0/' \
    -e 's|^mailer .*|mailer /bin/true|' -e 's/^login_shells .*/login_shells none/' \
    -e 's/^load_report_time .*/load_report_time 00:00:02/' \
    "$share/default-configuration" >"$spool/configuration"

"$tools/spoolinit" berkeleydb libspoolb "$spool/spooldb" init
"$tools/spooldefaults" configuration "$spool/configuration"
"$tools/spooldefaults" complexes "$share/util/resources/centry"
"$tools/spooldefaults" usersets "$share/util/resources/usersets"
"$tools/spooldefaults" managers root
sge_qmaster </dev/null >/dev/null 2>&1
for _ in $(seq 300); do
    if qconf -sh >/dev/null 2>&1; then break; fi
    sleep 0.2
done

# edit OPTION NAME SED-SCRIPT: qconf hands its template to an editor, and wants a newer file back.
edit() {
    printf '#!/bin/sh\nsed -i -E "%s" "$1" && touch -d tomorrow "$1"\n' "$3" >"$spool/editor"
    chmod +x "$spool/editor"
    EDITOR=$spool/editor qconf "$1" $2
}

qconf -as login,node1,node2
qconf -ah node1,node2
edit -msconf "" 's/^(schedule_interval) .*/\1 0:0:1/; s/^(job_load_adjustments) .*/\1 NONE/'
edit -ap smp 's/^slots .*/slots 99/'
edit -aq all.q 's/^hostlist .*/hostlist node1 node2/; s/^slots .*/slots 3/; s/^pe_list .*/pe_list smp/; s/^load_thresholds .*/load_thresholds NONE/'
for node in node1 node2; do
    nodes on "$node" sge_execd </dev/null >/dev/null 2>&1
done
