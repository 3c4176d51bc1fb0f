# SPDX-License-Identifier: GPL-2.0-only
# Buildroot takes a package's name from its folder.
include $(BR2_EXTERNAL_N_RTU_PATH)/n-rtu/n-rtu.mk
