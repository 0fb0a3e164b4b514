/* One DTLS connection, without I/O: the host feeds it datagrams and owns its timer. */
#include "shim.h"

#include <stdlib.h>
#include <string.h>

/* Zero-length, as our Connection ID is, it adds nothing to the header (RFC 9146 section 3). */
#define RECORD_HEADER 13
/* With its UDP and IPv6 headers a datagram stays under 1280 bytes, which every link carries. */
#define HANDSHAKE_MTU 1200
#define PAGE_BYTES 65536
/* 16 MiB, or about a thousand sessions. */
#define LARGE_MEMORY_PAGES 256

/* Mirrored in ../diagnosis.ts. */
enum { UNANSWERED, COOKIE_RECEIVED, RESUMING, NEGOTIATING, FINISHED_SENT, ESTABLISHED };

/* Datagrams and plaintext pass through here, so that the hot path allocates nothing. */
static unsigned char scratch[65536];
static unsigned char plaintext[MBEDTLS_SSL_IN_CONTENT_LEN];

time_t dtls_time(time_t *unused) { return (time_t) (host_wall_ms() / 1000); }

mbedtls_ms_time_t mbedtls_ms_time(void) { return (mbedtls_ms_time_t) host_wall_ms(); }

struct tm *mbedtls_platform_gmtime_r(const mbedtls_time_t *time, struct tm *parts) {
    return gmtime_r(time, parts);
}

int dtls_random(void *unused, unsigned char *bytes, size_t length) {
    host_random(bytes, length);
    return 0;
}

static int transmit(void *unused, const unsigned char *datagram, size_t length) {
    host_transmit(datagram, length);
    return (int) length;
}

/* One whole record at a time: Mbed TLS treats an empty datagram or a stray tail as fatal. */
static int next_record(void *context, unsigned char *buffer, size_t capacity) {
    session *s = context;
    while (s->input_length >= RECORD_HEADER) {
        const unsigned char *record = s->input;
        size_t length = RECORD_HEADER + (record[RECORD_HEADER - 2] << 8 | record[RECORD_HEADER - 1]);
        if (length > s->input_length) break;
        s->input += length;
        s->input_length -= length;
        if (length > capacity) continue;
        memcpy(buffer, record, length);
        return (int) length;
    }
    s->input_length = 0;
    return MBEDTLS_ERR_SSL_WANT_READ;
}

static void set_timer(void *context, uint32_t intermediate_ms, uint32_t final_ms) {
    ((session *) context)->timer_expired = false;
}

static int get_timer(void *context) { return ((session *) context)->timer_expired ? 2 : 0; }

unsigned char *EXPORT(scratch_address)(void) { return scratch; }

void *EXPORT(allocate)(size_t length) { return calloc(1, length); }

void EXPORT(release)(void *bytes, size_t length) {
    mbedtls_platform_zeroize(bytes, length);
    free(bytes);
}

void EXPORT(destroy)(session *s) {
    mbedtls_ssl_free(&s->ssl);
    dtls_forget_credentials(s);
    mbedtls_ssl_config_free(&s->config);
    release(s, sizeof *s);
}

/*
 * malloc grows the memory page by page, and V8 answers each growth of a large one with a full
 * collection. So a large one grows by a quarter at a time. Unused pages cost nothing.
 */
static void grow_ahead(void) {
    static size_t known_pages = LARGE_MEMORY_PAGES;
    size_t pages = __builtin_wasm_memory_size(0);
    if (pages <= known_pages) return;
    void *volatile room = malloc(pages / 4 * PAGE_BYTES);
    free(room);
    known_pages = __builtin_wasm_memory_size(0);
}

/* The suites are IANA numbers by preference, with 0 for none. */
session *EXPORT(create)(int first_suite, int second_suite, int third_suite) {
    grow_ahead();
    session *s = calloc(1, sizeof *s);
    if (s == NULL) return NULL;
    mbedtls_ssl_init(&s->ssl);
    mbedtls_ssl_config_init(&s->config);
    if (mbedtls_ssl_config_defaults(&s->config, MBEDTLS_SSL_IS_CLIENT,
                                    MBEDTLS_SSL_TRANSPORT_DATAGRAM,
                                    MBEDTLS_SSL_PRESET_DEFAULT) != 0) {
        destroy(s);
        return NULL;
    }
    s->suites[0] = first_suite;
    s->suites[1] = second_suite;
    s->suites[2] = third_suite;
    mbedtls_ssl_conf_ciphersuites(&s->config, s->suites);
    mbedtls_ssl_conf_authmode(&s->config, MBEDTLS_SSL_VERIFY_REQUIRED);
    mbedtls_ssl_conf_rng(&s->config, dtls_random, NULL);
    /* The host decides when to give up. */
    mbedtls_ssl_conf_handshake_timeout(&s->config, 1, UINT32_MAX);
    return s;
}

/* `sni` may be empty. */
int EXPORT(prepare)(session *s, const char *sni, bool connection_id) {
    int result = mbedtls_ssl_setup(&s->ssl, &s->config);
    if (result != 0) return result;
    mbedtls_ssl_set_bio(&s->ssl, s, transmit, next_record, NULL);
    mbedtls_ssl_set_timer_cb(&s->ssl, s, set_timer, get_timer);
    mbedtls_ssl_set_mtu(&s->ssl, HANDSHAKE_MTU);
    if (connection_id) {
        result = mbedtls_ssl_set_cid(&s->ssl, MBEDTLS_SSL_CID_ENABLED, NULL, 0);
        if (result != 0) return result;
    }
    return mbedtls_ssl_set_hostname(&s->ssl, *sni != '\0' ? sni : NULL);
}

int EXPORT(load_session)(session *s, const unsigned char *bytes, size_t length) {
    mbedtls_ssl_session saved;
    mbedtls_ssl_session_init(&saved);
    int result = mbedtls_ssl_session_load(&saved, bytes, length);
    if (result == 0) result = mbedtls_ssl_set_session(&s->ssl, &saved);
    mbedtls_ssl_session_free(&saved);
    return result;
}

/* Only once. Leaves it in `scratch` and gives its length, or 0 if the server will not resume it. */
size_t EXPORT(save_session)(session *s) {
    size_t length;
    mbedtls_ssl_session copy;
    mbedtls_ssl_session_init(&copy);
    bool saved = mbedtls_ssl_get_session(&s->ssl, &copy) == 0 &&
                 mbedtls_ssl_session_get_id_len(&copy) > 0 &&
                 mbedtls_ssl_session_save(&copy, scratch, sizeof scratch, &length) == 0;
    mbedtls_ssl_session_free(&copy);
    return saved ? length : 0;
}

static int step_handshake(session *s) {
    mbedtls_ssl_context *ssl = &s->ssl;
    /* Anyone can forge a record of epoch 0, and with it push the replay window past the real ones. */
    mbedtls_ssl_conf_dtls_anti_replay(&s->config, private_reads_encrypted(ssl));
    if (private_state(ssl) == MBEDTLS_SSL_SERVER_CERTIFICATE) {
        s->full_handshake = true;
        /* Only now, because an address is checked like a name but must not be sent as SNI. */
        int result = s->x509 != NULL ? mbedtls_ssl_set_hostname(ssl, s->x509->name) : 0;
        if (result != 0) return result;
    }
    return mbedtls_ssl_handshake_step(ssl);
}

static int handshake(session *s) {
    mbedtls_ssl_context *ssl = &s->ssl;
    while (!mbedtls_ssl_is_handshake_over(ssl)) {
        size_t unread = s->input_length;
        int result = step_handshake(s);
        bool invalid =
            result == MBEDTLS_ERR_SSL_INVALID_RECORD || result == MBEDTLS_ERR_SSL_INVALID_MAC;
        if (invalid) {
            private_drop_record(ssl);
            if (s->input_length == unread) return MBEDTLS_ERR_SSL_WANT_READ;
        } else if (result != 0) {
            return result;
        }
    }
    dtls_forget_credentials(s);
    /* Application data cannot be fragmented here, so a limit could only lose it. */
    mbedtls_ssl_set_mtu(ssl, 0);
    private_forget_reduced_mtu(ssl);
    return 0;
}

static int read_records(session *s) {
    for (;;) {
        size_t unread = s->input_length;
        int result = mbedtls_ssl_read(&s->ssl, plaintext, sizeof plaintext);
        if (result > 0) {
            host_deliver(plaintext, result);
            mbedtls_platform_zeroize(plaintext, result);
        } else if (result == MBEDTLS_ERR_SSL_FATAL_ALERT_MESSAGE ||
                   result == MBEDTLS_ERR_SSL_PEER_CLOSE_NOTIFY) {
            return result;
        } else if (result < 0 && result != MBEDTLS_ERR_SSL_WANT_READ) {
            private_drop_record(&s->ssl);
            if (s->input_length == unread) return 0;
        }
        if (s->input_length == 0 && !mbedtls_ssl_check_pending(&s->ssl)) return 0;
        if (result == MBEDTLS_ERR_SSL_WANT_READ && s->input_length == unread) return 0;
    }
}

/* Takes a datagram from `scratch`, or none, and goes as far as it can. Non-zero is fatal. */
int EXPORT(advance)(session *s, size_t length) {
    s->input = scratch;
    s->input_length = length;
    int result = mbedtls_ssl_is_handshake_over(&s->ssl) ? 0 : handshake(s);
    if (result == 0) result = read_records(s);
    s->input_length = 0;
    return result == MBEDTLS_ERR_SSL_WANT_READ ? 0 : result;
}

/* From the second time on, Mbed TLS also cuts the flight into datagrams of 508 bytes. */
int EXPORT(retransmit)(session *s) {
    s->timer_expired = true;
    return advance(s, 0);
}

/* Sends the plaintext in `scratch` as one record. */
int EXPORT(seal)(session *s, size_t length) {
    int result = mbedtls_ssl_write(&s->ssl, scratch, length);
    mbedtls_platform_zeroize(scratch, length);
    return result;
}

int EXPORT(notify_close)(session *s) { return mbedtls_ssl_close_notify(&s->ssl); }

int EXPORT(stage)(session *s) {
    if (mbedtls_ssl_is_handshake_over(&s->ssl)) return ESTABLISHED;
    mbedtls_ssl_states state = private_state(&s->ssl);
    if (state <= MBEDTLS_SSL_SERVER_HELLO) {
        return private_has_cookie(&s->ssl) ? COOKIE_RECEIVED : UNANSWERED;
    }
    if (!s->full_handshake) return RESUMING;
    return state > MBEDTLS_SSL_CLIENT_FINISHED ? FINISHED_SENT : NEGOTIATING;
}

/* Changes with each new flight of ours. */
int EXPORT(flight)(session *s) { return private_messages_sent(&s->ssl); }

int EXPORT(alert)(session *s) { return private_last_alert(&s->ssl); }

uint32_t EXPORT(certificate_faults)(session *s) { return mbedtls_ssl_get_verify_result(&s->ssl); }

bool EXPORT(resumed)(session *s) { return !s->full_handshake; }

int EXPORT(suite)(session *s) { return mbedtls_ssl_get_ciphersuite_id_from_ssl(&s->ssl); }

/* A server that answers with an empty ID still finds us by our address. */
bool EXPORT(has_connection_id)(session *s) {
    int enabled;
    size_t length = 0;
    return mbedtls_ssl_get_peer_cid(&s->ssl, &enabled, NULL, &length) == 0 && length > 0;
}
