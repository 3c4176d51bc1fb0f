# SPDX-License-Identifier: GPL-2.0-only
LIC_FILES_CHKSUM = "file://LICENSES/GPL-2.0;md5=b234ee4d69f5fce4486a80fdaf4a4263 \
                    file://LICENSES/LGPL-2.1;md5=4fbd65380cdd255951079008b364516c"
PV = "${@oe.utils.read_file('${N_RTU_TOP}/tools/version')}"

FILESEXTRAPATHS:prepend := "${N_RTU_TOP}:"
SRC_URI = "file://LICENSES;subdir=n-rtu file://kmod;subdir=n-rtu file://uapi;subdir=n-rtu"
S = "${WORKDIR}/n-rtu"
