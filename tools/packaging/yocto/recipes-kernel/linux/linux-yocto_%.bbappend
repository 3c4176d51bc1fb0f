# SPDX-License-Identifier: GPL-2.0-only
FILESEXTRAPATHS:prepend := "${N_RTU_TOP}/tools/packaging:"
SRC_URI += "file://n-rtu.cfg"
