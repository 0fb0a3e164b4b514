/*
 * All that the shim needs of Mbed TLS and has no public call for. Only this file sees private
 * fields. scripts/mbedtls/proof.ts shows that each function still does what it says.
 */
#include "ssl_misc.h"

#include "shim.h"

#if MBEDTLS_VERSION_NUMBER < 0x03060600 || MBEDTLS_VERSION_NUMBER >= 0x03070000
#error "the shim is written for Mbed TLS 3.6, from 3.6.6 on"
#endif

mbedtls_ssl_states private_state(const mbedtls_ssl_context *ssl) { return ssl->state; }

bool private_reads_encrypted(const mbedtls_ssl_context *ssl) { return ssl->in_epoch > 0; }

bool private_has_cookie(const mbedtls_ssl_context *ssl) {
    return ssl->handshake != NULL && ssl->handshake->cookie != NULL;
}

int private_messages_sent(const mbedtls_ssl_context *ssl) {
    return ssl->handshake != NULL ? ssl->handshake->out_msg_seq : 0;
}

int private_last_alert(const mbedtls_ssl_context *ssl) { return ssl->in_msg[1]; }

void private_drop_record(mbedtls_ssl_context *ssl) {
    ssl->in_left = ssl->next_record_offset = ssl->in_msglen = ssl->in_hslen = 0;
}

void private_forget_reduced_mtu(mbedtls_ssl_context *ssl) {
    if (ssl->handshake != NULL) ssl->handshake->mtu = 0;
}

void private_wipe_psk(mbedtls_ssl_config *config) {
    if (config->psk != NULL) mbedtls_platform_zeroize(config->psk, config->psk_len);
}
