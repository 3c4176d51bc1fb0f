# SPDX-License-Identifier: GPL-2.0-only
SUMMARY = "Modbus RTU and Strela line discipline, and a virtual RS-485 bus"
LICENSE = "GPL-2.0-only"
require n-rtu.inc

inherit module

EXTRA_OEMAKE += "-C ${STAGING_KERNEL_DIR} M=${S}/kmod"
MAKE_TARGETS = "modules"
MODULES_MODULE_SYMVERS_LOCATION = "kmod"
