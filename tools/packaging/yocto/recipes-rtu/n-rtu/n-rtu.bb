# SPDX-License-Identifier: GPL-2.0-only
SUMMARY = "librtu and rtuctl, for Modbus RTU and Strela devices"
LICENSE = "GPL-2.0-only & LGPL-2.1-or-later"
require n-rtu.inc

SRC_URI += "file://Makefile;subdir=n-rtu file://tools;subdir=n-rtu file://userspace;subdir=n-rtu"
DEPENDS = "jansson libinih libnl libpcap"

inherit pkgconfig systemd update-rc.d

# rtuctl loads libmosquitto and libpcap when it needs them, which the packager cannot see.
PACKAGECONFIG ??= ""
PACKAGECONFIG[mqtt] = "MQTT=1,MQTT=0,mosquitto,libmosquitto1"
RRECOMMENDS:${PN} = "kernel-module-n-rtu libpcap"
RDEPENDS:${PN} += "${@bb.utils.contains('DISTRO_FEATURES', 'sysvinit', 'util-linux-ldattach', '', d)}"

EXTRA_OEMAKE = "${PACKAGECONFIG_CONFARGS} PREFIX=${prefix} BINDIR=${bindir} LIBDIR=${libdir} \
                INCLUDEDIR=${includedir} LIBEXECDIR=${libexecdir} INITDIR=${INIT_D_DIR} \
                UNITDIR=${systemd_system_unitdir} UDEVDIR=${nonarch_base_libdir}/udev/rules.d"

do_compile() {
	oe_runmake userspace
}

do_install() {
	oe_runmake DESTDIR=${D} install-userspace \
		${@bb.utils.contains('DISTRO_FEATURES', 'systemd', 'install-systemd', '', d)} \
		${@bb.utils.contains('DISTRO_FEATURES', 'sysvinit', 'install-ldattach', '', d)}
}

SYSTEMD_SERVICE:${PN} = "rtu-poll.service"
INITSCRIPT_NAME = "S60rtu"
FILES:${PN} += "${systemd_system_unitdir} ${nonarch_libdir}/tmpfiles.d"
