/* Loads a session's credentials, and judges the server's certificate. */
#include "shim.h"

#include <mbedtls/oid.h>
#include <stdlib.h>
#include <string.h>

/* Mirrored in ../keys/credentials.ts. */
enum { OWN, PINNED, TRUSTED, PRESENTED };
enum { ACCEPTED, UNREADABLE, RAW_PUBLIC_KEY, NOT_ECDSA, KEY_MISMATCH, NO_MEMORY, TOO_LONG };

/* RFC 6698 section 2.1.1. */
enum { CA_CONSTRAINT, SERVICE_CERTIFICATE, TRUST_ANCHOR, DOMAIN_ISSUED };

void dtls_forget_credentials(session *s) {
    private_wipe_psk(&s->config);
    if (s->x509 == NULL) return;
    mbedtls_x509_crt_free(&s->x509->own);
    mbedtls_x509_crt_free(&s->x509->pinned);
    mbedtls_x509_crt_free(&s->x509->trusted);
    mbedtls_x509_crt_free(&s->x509->presented);
    mbedtls_pk_free(&s->x509->key);
    free(s->x509);
    s->x509 = NULL;
}

static bool same(const mbedtls_x509_crt *a, const mbedtls_x509_crt *b) {
    return a->raw.len == b->raw.len && memcmp(a->raw.p, b->raw.p, a->raw.len) == 0;
}

static mbedtls_x509_crt *anchors(certificates *x509) {
    bool needs_store = x509->usage == CA_CONSTRAINT || x509->usage == SERVICE_CERTIFICATE;
    return needs_store ? &x509->trusted : &x509->pinned;
}

/* Called for each certificate of the path that Mbed TLS has validated, the server's own last. */
static int apply_usage(void *context, mbedtls_x509_crt *certificate, int depth, uint32_t *flags) {
    certificates *x509 = context;
    /* A clock that is behind tells nothing of a start, but it is not earlier than our own issue. */
    if (!x509->clock_set || mbedtls_x509_time_is_future(&x509->own.valid_from)) {
        *flags &= ~MBEDTLS_X509_BADCERT_FUTURE;
        if (mbedtls_x509_time_cmp(&certificate->valid_to, &x509->own.valid_from) < 0) {
            *flags |= MBEDTLS_X509_BADCERT_EXPIRED;
        }
    }
    /* RFC 7671 section 5.1: the match alone decides, whatever the names, dates and issuer. */
    if (x509->usage == DOMAIN_ISSUED) *flags = 0;

    if (depth > 0) {
        for (mbedtls_x509_crt *pin = &x509->pinned; pin != NULL; pin = pin->next) {
            if (same(pin, certificate)) x509->pinned_in_path = true;
        }
    } else if (x509->usage == CA_CONSTRAINT) {
        if (!x509->pinned_in_path) *flags |= MBEDTLS_X509_BADCERT_OTHER;
    } else if (x509->usage != TRUST_ANCHOR) {
        if (!same(&x509->pinned, certificate)) *flags |= MBEDTLS_X509_BADCERT_OTHER;
    }
    if (*flags != 0) host_reject(certificate->raw.p, certificate->raw.len, *flags);
    return 0;
}

int EXPORT(use_psk)(session *s, const unsigned char *identity, size_t identity_length,
                    const unsigned char *key, size_t key_length) {
    return mbedtls_ssl_conf_psk(&s->config, key, key_length, identity, identity_length);
}

int EXPORT(use_certificates)(session *s, int usage, const char *name, bool clock_set) {
    certificates *x509 = s->x509 = calloc(1, sizeof *x509);
    if (x509 == NULL) return NO_MEMORY;
    mbedtls_x509_crt_init(&x509->own);
    mbedtls_x509_crt_init(&x509->pinned);
    mbedtls_x509_crt_init(&x509->trusted);
    mbedtls_x509_crt_init(&x509->presented);
    mbedtls_pk_init(&x509->key);
    x509->usage = usage;
    x509->clock_set = clock_set;
    strncpy(x509->name, name, MAX_NAME);
    mbedtls_ssl_conf_ca_chain(&s->config, anchors(x509), NULL);
    mbedtls_ssl_conf_verify(&s->config, apply_usage, x509);
    return ACCEPTED;
}

/* The host ends every buffer with a NUL, which Mbed TLS wants counted for PEM alone. */
static size_t parsed_length(const unsigned char *bytes, size_t length) {
    return strstr((const char *) bytes, "-----BEGIN ") != NULL ? length + 1 : length;
}

static int parse_der_chain(mbedtls_x509_crt *chain, const unsigned char *bytes, size_t length) {
    do {
        int result = mbedtls_x509_crt_parse_der(chain, bytes, length);
        if (result != 0) return result;
        while (chain->next != NULL) chain = chain->next;
        bytes += chain->raw.len;
        length -= chain->raw.len;
    } while (length > 0);
    return 0;
}

static bool is_public_key(const unsigned char *bytes, size_t length) {
    mbedtls_pk_context key;
    mbedtls_pk_init(&key);
    int result = mbedtls_pk_parse_public_key(&key, bytes, parsed_length(bytes, length));
    mbedtls_pk_free(&key);
    return result == 0;
}

int EXPORT(add_certificates)(session *s, int role, const unsigned char *bytes, size_t length) {
    certificates *x509 = s->x509;
    mbedtls_x509_crt *chains[] = {&x509->own, &x509->pinned, &x509->trusted, &x509->presented};
    mbedtls_x509_crt *chain = chains[role];
    int result = parsed_length(bytes, length) > length
                     ? mbedtls_x509_crt_parse(chain, bytes, length + 1)
                     : parse_der_chain(chain, bytes, length);
    /* A positive result counts what was skipped, and a system's bundle always has some. */
    if (result == 0 || (result > 0 && role == TRUSTED)) return ACCEPTED;
    return is_public_key(bytes, length) ? RAW_PUBLIC_KEY : UNREADABLE;
}

int EXPORT(use_private_key)(session *s, const unsigned char *bytes, size_t length) {
    certificates *x509 = s->x509;
    size_t parsed = parsed_length(bytes, length);
    if (mbedtls_pk_parse_key(&x509->key, bytes, parsed, NULL, 0, dtls_random, NULL) != 0) {
        return UNREADABLE;
    }
    if (!mbedtls_pk_can_do(&x509->key, MBEDTLS_PK_ECDSA)) return NOT_ECDSA;
    if (mbedtls_pk_check_pair(&x509->own.pk, &x509->key, dtls_random, NULL) != 0) {
        return KEY_MISMATCH;
    }
    /* The Certificate message: 12 bytes of header, and 3 of length for the list and each entry. */
    size_t message_length = 12 + 3;
    for (mbedtls_x509_crt *c = &x509->own; c != NULL; c = c->next) message_length += 3 + c->raw.len;
    if (message_length > MBEDTLS_SSL_OUT_CONTENT_LEN) return TOO_LONG;
    return mbedtls_ssl_conf_own_cert(&s->config, &x509->own, &x509->key) ? NO_MEMORY : ACCEPTED;
}

/* Judges a chain from a handshake made elsewhere, as one made here would. Gives its faults. */
uint32_t EXPORT(judge_presented)(session *s) {
    certificates *x509 = s->x509;
    uint32_t faults = 0;
    int result = mbedtls_x509_crt_verify(&x509->presented, anchors(x509), NULL, x509->name,
                                         &faults, apply_usage, x509);
    if (result != 0 && faults == 0) faults = MBEDTLS_X509_BADCERT_NOT_TRUSTED;
    if (mbedtls_x509_crt_check_key_usage(&x509->presented, MBEDTLS_X509_KU_DIGITAL_SIGNATURE)) {
        faults |= MBEDTLS_X509_BADCERT_KEY_USAGE;
    }
    if (mbedtls_x509_crt_check_extended_key_usage(&x509->presented, MBEDTLS_OID_SERVER_AUTH,
                                                  MBEDTLS_OID_SIZE(MBEDTLS_OID_SERVER_AUTH))) {
        faults |= MBEDTLS_X509_BADCERT_EXT_KEY_USAGE;
    }
    return faults;
}
