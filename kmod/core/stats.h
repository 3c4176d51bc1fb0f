/* SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later */
/* The names of the counters, for sysfs and for the library. */
#ifndef RTU_CORE_STATS_H
#define RTU_CORE_STATS_H

#define RTU_FOR_EACH_STAT(each)					\
	each(RTU_STAT_RX_FRAMES, rx_frames)			\
	each(RTU_STAT_TX_FRAMES, tx_frames)			\
	each(RTU_STAT_RX_BYTES, rx_bytes)			\
	each(RTU_STAT_TX_BYTES, tx_bytes)			\
	each(RTU_STAT_RX_CRC_ERRORS, rx_crc_errors)		\
	each(RTU_STAT_RX_PARITY_ERRORS, rx_parity_errors)	\
	each(RTU_STAT_RX_FRAMING_ERRORS, rx_framing_errors)	\
	each(RTU_STAT_RX_OVERRUN_ERRORS, rx_overrun_errors)	\
	each(RTU_STAT_RX_LENGTH_ERRORS, rx_length_errors)	\
	each(RTU_STAT_RX_T15_VIOLATIONS, rx_t15_violations)	\
	each(RTU_STAT_RX_JUNK_BYTES, rx_junk_bytes)		\
	each(RTU_STAT_RX_ECHOES, rx_echoes)			\
	each(RTU_STAT_TX_ERRORS, tx_errors)			\
	each(RTU_STAT_TIMEOUTS, timeouts)			\
	each(RTU_STAT_RETRIES, retries)				\
	each(RTU_STAT_EXCEPTIONS, exceptions)			\
	each(RTU_STAT_LATE_REPLIES, late_replies)		\
	each(RTU_STAT_QUEUE_DROPS, queue_drops)			\
	each(RTU_STAT_BUSY_NS, busy_ns)

#endif /* RTU_CORE_STATS_H */
