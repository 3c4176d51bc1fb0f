// SPDX-License-Identifier: GPL-2.0-only
/* Seeded random traffic, cut into random deliveries. */
#include "kselftest_harness.h"
#include "model.h"

#define ROUNDS		400
#define TIMEOUT_NS	(200 * NSEC_PER_MSEC)

FIXTURE(traffic) {
	struct model *model;
};

FIXTURE_VARIANT(traffic) {
	u8 protocol;
	void (*make)(u8 address, struct bytes *request, struct bytes *reply);
};

FIXTURE_VARIANT_ADD(traffic, modbus) { RTU_PROTO_MODBUS, random_modbus };
FIXTURE_VARIANT_ADD(traffic, strela) { RTU_PROTO_STRELA, random_strela };

FIXTURE_SETUP(traffic) {
	self->model = NULL;
}

FIXTURE_TEARDOWN(traffic) {
	free(self->model);
}

static struct model *renew(struct model **model, u64 seed, u8 protocol, bool batching)
{
	static const u32 bauds[] = { 1200, 9600, 19200, 115200, 921600 };
	static const u32 holds_us[] = { 0, 1000, 16000, 100000 };
	u32 baud, hold_us;

	random_seed(seed);
	baud = bauds[random_below(ARRAY_SIZE(bauds))];
	hold_us = batching ? holds_us[random_below(ARRAY_SIZE(holds_us))] : 0;
	free(*model);
	*model = model_new(baud, protocol, seed % 2, hold_us);
	return *model;
}

static void put_frame(struct model *model, const struct bytes *frame)
{
	model_put(model, model->wire_free_ns + model->t35_ns * (1 + random_below(3)), frame);
}

TEST_F(traffic, any_frames_in_any_deliveries_come_out_the_same)
{
	for (int seed = 0; seed < ROUNDS; seed++) {
		struct model *model = renew(&self->model, seed, variant->protocol, true);
		struct bytes frames[30];
		struct rtu_frame frame;

		for (size_t i = 0; i < ARRAY_SIZE(frames); i += 2)
			variant->make(1 + random_below(255), &frames[i], &frames[i + 1]);
		for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
			put_frame(model, &frames[i]);
		model_settle(model);
		for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
			ASSERT_TRUE(model_next(&model->listener, &frame));
			ASSERT_TRUE(frame.id && bytes_equal(&frames[i], &frame))
				TH_LOG("seed %d, frame %zu", seed, i);
			ASSERT_EQ(i % 2 ? RTU_DIR_REPLY : RTU_DIR_REQUEST, frame.direction);
		}
		ASSERT_FALSE(model_next(&model->listener, &frame));
	}
}

static void flip_bit(struct bytes *frame)
{
	frame->data[random_below(frame->len)] ^= 1 << random_below(8);
}

/* No undamaged frame is lost, none is made up, and no byte goes unreported. */
TEST_F(traffic, damage_costs_only_the_damaged_frame)
{
	int damaged = 0, invented = 0;

	for (int seed = 0; seed < ROUNDS; seed++) {
		struct model *model = renew(&self->model, seed, variant->protocol, false);
		struct bytes whole[30], pair[2];
		int count = 0, found = 0;
		struct rtu_frame frame;
		u64 reported = 0;

		for (size_t i = 0; i < ARRAY_SIZE(whole); i++) {
			struct bytes *next = &pair[i % 2];
			u32 fate = random_below(8);

			if (i % 2 == 0)
				variant->make(1 + random_below(247), &pair[0], &pair[1]);
			if (fate == 0)
				flip_bit(next);
			else if (fate == 1)
				next->len = 1 + random_below(next->len - 2);
			else
				whole[count++] = *next;
			damaged += fate < 2;
			put_frame(model, next);
		}
		model_settle(model);
		while (model_next(&model->listener, &frame)) {
			bool expected = found < count && bytes_equal(&whole[found], &frame);

			reported += frame.len;
			found += frame.id && expected;
			invented += frame.id && !expected;
		}
		ASSERT_EQ(count, found) TH_LOG("seed %d", seed);
		ASSERT_EQ(model->bus.stats[RTU_STAT_RX_BYTES], reported);
	}
	TH_LOG("%d damaged frames, %d correct ones found in them", damaged, invented);
	EXPECT_EQ(0, invented);
}

/* What the wire does with the next request. */
static struct {
	struct bytes reply, other;
	bool echo, damage_echo, junk_before, junk_after, other_answers;
	enum { ANSWERS, LATE, DAMAGED, DEAD } fate;
	u64 least_silence_ns;
} plan;

static void put_junk(struct model *model, u64 start_ns)
{
	struct bytes junk = { 1 + random_below(3) };

	memset(junk.data, random_below(2) ? 0xff : 0, junk.len);
	model_put(model, start_ns, &junk);
}

static u64 some_gap(const struct model *model)
{
	return model->wire_free_ns + model->t35_ns * random_below(2);
}

static void play(struct model *model, const struct bytes *request, u64 end_ns)
{
	struct bytes echo = *request, reply = plan.reply;

	plan.least_silence_ns = rtu_min(plan.least_silence_ns,
					rtu_minus(model->now, model->wire_free_ns));
	if (plan.damage_echo)
		flip_bit(&echo);
	if (plan.echo)
		model_put(model, 0, &echo);
	model->wire_free_ns = end_ns + model->t35_ns;
	if (plan.other_answers && plan.other.len * model->char_ns < TIMEOUT_NS / 4)
		model_put(model, 0, &plan.other);
	if (plan.junk_before)
		put_junk(model, some_gap(model));
	if (plan.fate == DAMAGED)
		flip_bit(&reply);
	if (plan.fate == LATE)
		model_put(model, end_ns + TIMEOUT_NS + random_below(TIMEOUT_NS), &reply);
	else if (plan.fate != DEAD)
		model_put(model, some_gap(model), &reply);
	if (plan.junk_after && plan.fate != DEAD)
		put_junk(model, 0);
	if (!model->pending)
		model->wire_free_ns = end_ns;
}

static void make_plan(void (*make)(u8, struct bytes *, struct bytes *), struct bytes *request)
{
	make(2, request, &plan.other);
	make(1, request, &plan.reply);
	plan.damage_echo = !random_below(6);
	plan.junk_before = !random_below(3);
	plan.junk_after = !random_below(3);
	plan.other_answers = !random_below(4);
	plan.fate = random_below(2) ? ANSWERS : random_below(4);
}

TEST_F(traffic, a_master_gets_every_answer_and_no_wrong_one)
{
	for (int seed = 0; seed < ROUNDS; seed++) {
		struct model *model = renew(&self->model, seed, variant->protocol, true);
		struct rtu_config config = model->bus.config;

		config.echo = random_below(2);
		config.timeout_us = TIMEOUT_NS / NSEC_PER_USEC;
		rtu_bus_configure(&model->bus, &config);
		model->sent = play;
		plan.echo = config.echo;
		plan.least_silence_ns = RTU_NEVER;
		for (int i = 0; i < 40; i++) {
			struct rtu_frame result;
			struct bytes request;

			make_plan(variant->make, &request);
			ASSERT_EQ(0, model_ask(model, (struct rtu_request){ 0 }, &request));
			result = model_result(model);
			if (plan.fate == ANSWERS || result.len) {
				ASSERT_TRUE(bytes_equal(&plan.reply, &result))
					TH_LOG("seed %d, request %d, status %d", seed, i,
					       result.status);
			}
			ASSERT_TRUE(plan.fate <= LATE || result.status > RTU_STATUS_EXCEPTION)
				TH_LOG("seed %d, request %d", seed, i);
			/* A port that holds bytes back can hide a glitch that follows a reply. */
			if (model->hold_ns && plan.junk_after)
				model_settle(model);
		}
		ASSERT_GE(plan.least_silence_ns, model->t35_ns) TH_LOG("seed %d", seed);
	}
}

TEST_HARNESS_MAIN
