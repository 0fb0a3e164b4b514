#pragma once

#include <mbedtls/platform_util.h>
#include <mbedtls/ssl.h>
#include <stdbool.h>

#define EXPORT(name) __attribute__((export_name(#name))) name
#define IMPORT(name) __attribute__((import_module("host"), import_name(#name)))

IMPORT(random) void host_random(unsigned char *bytes, size_t length);
IMPORT(wall_ms) double host_wall_ms(void);
IMPORT(transmit) void host_transmit(const unsigned char *datagram, size_t length);
IMPORT(deliver) void host_deliver(const unsigned char *plaintext, size_t length);
IMPORT(reject) void host_reject(const unsigned char *certificate, size_t length, uint32_t flags);

#define MAX_SUITES 3
#define MAX_NAME 255

/* Needed until the handshake ends, and wiped then. */
typedef struct {
    mbedtls_x509_crt own, pinned, trusted, presented;
    mbedtls_pk_context key;
    int usage;
    bool pinned_in_path, clock_set;
    char name[MAX_NAME + 1];
} certificates;

typedef struct {
    mbedtls_ssl_context ssl;
    mbedtls_ssl_config config;
    int suites[MAX_SUITES + 1];
    certificates *x509;
    /* What is left of the datagram being read. */
    const unsigned char *input;
    size_t input_length;
    bool timer_expired;
    bool full_handshake;
} session;

int dtls_random(void *unused, unsigned char *bytes, size_t length);
void dtls_forget_credentials(session *s);

/* In private.c. */
mbedtls_ssl_states private_state(const mbedtls_ssl_context *ssl);
bool private_reads_encrypted(const mbedtls_ssl_context *ssl);
bool private_has_cookie(const mbedtls_ssl_context *ssl);
int private_messages_sent(const mbedtls_ssl_context *ssl);
/* Valid just after a fatal alert. */
int private_last_alert(const mbedtls_ssl_context *ssl);
/* RFC 6347 section 4.1.2.7: an invalid record is dropped, and the connection goes on. */
void private_drop_record(mbedtls_ssl_context *ssl);
/* The one that retransmissions bring, which outlasts a handshake whose last flight was ours. */
void private_forget_reduced_mtu(mbedtls_ssl_context *ssl);
void private_wipe_psk(mbedtls_ssl_config *config);
