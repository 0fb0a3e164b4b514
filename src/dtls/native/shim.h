#pragma once

/* Mbed TLS's internal header, for the few fields that it has no accessor for. */
#include "ssl_misc.h"

/* Those fields may change in any release. Read each use of them anew before moving this. */
#if MBEDTLS_VERSION_NUMBER != 0x03060600
#error "the shim is written for Mbed TLS 3.6.6"
#endif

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
