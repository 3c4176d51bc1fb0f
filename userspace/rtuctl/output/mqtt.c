// SPDX-License-Identifier: GPL-2.0-only
/*
 * Readings to an MQTT broker. A reading stays ours until the broker has
 * acknowledged it, and each connection starts afresh with those that it has not.
 *
 * libmosquitto is loaded on demand: with OpenSSL it would add half as much
 * again to the memory of every poller that has no use for it.
 */
#include "output.h"

#ifdef HAVE_MOSQUITTO

#include <dlfcn.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include <mosquitto.h>

#define QOS			1
#define WINDOW			16
#define KEEPALIVE_S		30
#define GREETING_NS		(15 * NS_PER_S)
#define RETRY_MIN_MS		250
#define RETRY_MAX_MS		16000
#define TOPIC_SIZE		1024

#define FIND(name)	(mosq.name = dlsym(library, "mosquitto_" #name))

static struct {
	typeof(mosquitto_lib_init) *lib_init;
	typeof(mosquitto_new) *new;
	typeof(mosquitto_destroy) *destroy;
	typeof(mosquitto_int_option) *int_option;
	typeof(mosquitto_username_pw_set) *username_pw_set;
	typeof(mosquitto_tls_set) *tls_set;
	typeof(mosquitto_will_set) *will_set;
	typeof(mosquitto_connect) *connect;
	typeof(mosquitto_disconnect) *disconnect;
	typeof(mosquitto_publish) *publish;
	typeof(mosquitto_loop) *loop;
	typeof(mosquitto_socket) *socket;
	typeof(mosquitto_want_write) *want_write;
	typeof(mosquitto_strerror) *strerror;
	typeof(mosquitto_connack_string) *connack_string;
	typeof(mosquitto_connect_callback_set) *connect_callback_set;
	typeof(mosquitto_publish_callback_set) *publish_callback_set;
	typeof(mosquitto_log_callback_set) *log_callback_set;
} mosq;

struct session {
	struct output *output;
	struct mosquitto *client;
	struct item *unconfirmed[WINDOW];	/* oldest first */
	int ids[WINDOW];
	size_t count;
	size_t sent;		/* of those, on this connection */
	bool accepted;
	int farewell_id;	/* 0 before it is sent, -1 once it is confirmed */
	uint64_t lost_told;
	char cause[256];
};

const char *mqtt_load(void)
{
	static bool ready;
	void *library;

	if (ready)
		return NULL;
	library = dlopen("libmosquitto.so.1", RTLD_NOW);
	if (!library)
		return "MQTT needs the library libmosquitto.so.1; install it (Debian: libmosquitto1)";
	ready = FIND(lib_init) && FIND(new) && FIND(destroy) && FIND(int_option) &&
		FIND(username_pw_set) && FIND(tls_set) && FIND(will_set) && FIND(connect) &&
		FIND(disconnect) && FIND(publish) && FIND(loop) && FIND(socket) &&
		FIND(want_write) && FIND(strerror) && FIND(connack_string) &&
		FIND(connect_callback_set) && FIND(publish_callback_set) &&
		FIND(log_callback_set) && !mosq.lib_init();
	return ready ? NULL : "MQTT needs libmosquitto 2.0 or later";
}

static const char *topic_of(const struct session *session, const char *leaf, char topic[TOPIC_SIZE])
{
	snprintf(topic, TOPIC_SIZE, "%s/%s", session->output->broker.topic, leaf);
	return topic;
}

static int retain(struct session *session, const char *leaf, const char *text, int *id)
{
	char topic[TOPIC_SIZE];

	return mosq.publish(session->client, id, topic_of(session, leaf, topic), (int)strlen(text),
			    text, QOS, true);
}

static void on_connect(struct mosquitto *client, void *context, int refusal)
{
	struct session *session = context;

	session->accepted = !refusal;
	snprintf(session->cause, sizeof(session->cause), "%s",
		 refusal ? mosq.connack_string(refusal) : "");
}

static void finish(struct session *session, size_t index)
{
	queue_done(session->output, session->unconfirmed[index]);
	session->count--;
	session->sent--;
	for (size_t i = index; i < session->count; i++) {
		session->unconfirmed[i] = session->unconfirmed[i + 1];
		session->ids[i] = session->ids[i + 1];
	}
}

static void on_publish(struct mosquitto *client, void *context, int id)
{
	struct session *session = context;

	if (id == session->farewell_id)
		session->farewell_id = -1;
	for (size_t i = 0; i < session->sent; i++) {
		if (session->ids[i] == id) {
			finish(session, i);
			return;
		}
	}
}

/* Only the log says what is wrong with a certificate. */
static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
	struct session *session = context;

	if (level == MOSQ_LOG_ERR && !*session->cause)
		snprintf(session->cause, sizeof(session->cause), "%s", text);
}

/* Or OpenSSL would ask at the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *context)
{
	return 0;
}

static int secure(struct mosquitto *client, const struct broker *broker)
{
	if (!broker->tls)
		return 0;
	return mosq.tls_set(client, broker->ca_file, broker->ca_file ? NULL : "/etc/ssl/certs",
			    broker->cert_file, broker->key_file, no_passphrase);
}

static int greet(struct session *session)
{
	const struct broker *broker = &session->output->broker;
	struct mosquitto *client = session->client;
	char topic[TOPIC_SIZE];
	uint64_t end;
	int err;

	mosq.connect_callback_set(client, on_connect);
	mosq.publish_callback_set(client, on_publish);
	mosq.log_callback_set(client, on_log);
	mosq.int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
	err = mosq.will_set(client, topic_of(session, "status", topic), strlen("offline"),
			    "offline", QOS, true) ?:
	      mosq.username_pw_set(client, broker->username, broker->password) ?:
	      secure(client, broker) ?:
	      mosq.connect(client, broker->host, broker->port, KEEPALIVE_S);
	for (end = monotonic_ns() + GREETING_NS; !err && !session->accepted;) {
		if (*session->cause || monotonic_ns() > end || session->output->abandoned) {
			errno = ETIMEDOUT;
			return MOSQ_ERR_ERRNO;
		}
		err = mosq.loop(client, 100, 1);
	}
	return err ?: retain(session, "status", "online", NULL);
}

static int send_next(struct session *session)
{
	size_t index = session->sent++;
	const struct item *item = session->unconfirmed[index];
	const char *payload = strchr(item->data, '\0') + 1;
	/* The line's end is no part of the message. */
	int len = (int)(item->data + item->len - payload - 1);
	int err = mosq.publish(session->client, &session->ids[index], item->data, len, payload, QOS,
			       false);

	if (err != MOSQ_ERR_INVAL && err != MOSQ_ERR_MALFORMED_UTF8)
		return err;
	session->output->lost++;
	finish(session, index);
	return 0;
}

static int send_waiting(struct session *session)
{
	char text[NUMBER_TEXT_SIZE];
	struct item *item;
	uint64_t lost;
	int err = 0;

	while (session->count < WINDOW && (item = queue_take(session->output)))
		session->unconfirmed[session->count++] = item;
	lost = session->output->lost;
	/* Only along with readings, so that these cannot pile up in the library. */
	if (lost != session->lost_told && session->sent < session->count) {
		session->lost_told = lost;
		snprintf(text, sizeof(text), "%" PRIu64, lost);
		err = retain(session, "lost", text, NULL);
	}
	while (!err && session->sent < session->count)
		err = send_next(session);
	return err;
}

/* Returns 0 when the output is closed, or else why the connection ended. */
static int converse(struct session *session)
{
	struct output *output = session->output;
	struct mosquitto *client = session->client;
	int err = 0;

	while (!err && session->farewell_id >= 0 && !output->abandoned) {
		bool closing = output->closing;

		err = send_waiting(session);
		if (!err && closing && !session->count && !session->farewell_id)
			err = retain(session, "status", "offline", &session->farewell_id);
		if (err)
			break;
		worker_wait(output, mosq.socket(client),
			    mosq.want_write(client) ? POLLIN | POLLOUT : POLLIN, 1000);
		err = mosq.loop(client, 0, 1);
	}
	/* Without this the broker sends the last will. */
	if (session->farewell_id < 0)
		mosq.disconnect(client);
	return err;
}

static int connect_once(struct session *session)
{
	struct output *output = session->output;
	const struct broker *broker = &output->broker;
	int err;

	session->sent = 0;
	session->accepted = false;
	session->farewell_id = 0;
	session->lost_told = UINT64_MAX;
	*session->cause = '\0';
	session->client = mosq.new(broker->client_id, true, session);
	err = session->client ? greet(session) : MOSQ_ERR_ERRNO;
	if (!err) {
		worker_recovered(output);
		err = converse(session);
	}
	if (err)
		worker_trouble(output, "%s the broker %s port %d: %s",
			       session->accepted ? "lost" : "cannot connect to", broker->host,
			       broker->port, *session->cause ? session->cause : mosq.strerror(err));
	mosq.destroy(session->client);
	return err;
}

static void work(struct output *output)
{
	struct session session = { .output = output };
	int pause_ms = RETRY_MIN_MS;

	while (connect_once(&session)) {
		if (session.accepted)
			pause_ms = RETRY_MIN_MS;
		/* A fleet must not return to its broker all at once. */
		if (!worker_pause(output, pause_ms + (int)(monotonic_ns() / 1000 % pause_ms)))
			break;
		if (pause_ms < RETRY_MAX_MS)
			pause_ms *= 2;
	}
	while (session.count)
		free(session.unconfirmed[--session.count]);
}

/* An item is the topic, a 0 and the message. */
static void put(struct output *output, const struct reading *reading)
{
	struct draft draft;

	if (!draft_open(output, &draft))
		return;
	fprintf(draft.file, "%s/readings/", output->broker.topic);
	for (const char *c = reading->name; *c; c++)
		fprintf(draft.file, strchr("/+#%", *c) ? "%%%02X" : "%c", *c);
	fputc('\0', draft.file);
	print_json_line(draft.file, reading);
	queue_push(output, draft_close(output, &draft));
}

const struct output_type mqtt_type = { .put = put, .work = work };

#else

const struct output_type mqtt_type;

const char *mqtt_load(void)
{
	return "this rtuctl was built without MQTT; install libmosquitto-dev and build it again";
}

#endif
