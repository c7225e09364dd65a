/* The benchmarks' work, done through net-snmp's public API. Each returns 0 on a wrong answer. */
#include <net-snmp/net-snmp-config.h>
#include <net-snmp/net-snmp-includes.h>
#include <net-snmp/library/snmp_impl.h>
#include <arpa/inet.h>
#include <stdint.h>
#include <string.h>

void ns_start(void) {
    netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_READ_CONFIGS, 1);
    netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DONT_PERSIST_STATE, 1);
    netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_CLIENTRECVBUF, 4 << 20);
    init_snmp("bench");
}

netsnmp_pdu *ns_decode(u_char *packet, size_t len) {
    u_char community[COMMUNITY_MAX_LEN];
    size_t community_len = sizeof community;
    netsnmp_pdu *pdu = snmp_pdu_create(0);
    packet = snmp_comstr_parse(packet, &len, community, &community_len, &pdu->version);
    pdu->community = netsnmp_memdup(community, community_len);
    pdu->community_len = community_len;
    return packet && snmp_pdu_parse(pdu, packet, &len) == 0 ? pdu : NULL;
}

/* The same sum as fixture.rs makes. */
uint64_t ns_checksum(netsnmp_pdu *pdu) {
    uint64_t sum = 0;
    for (netsnmp_variable_list *binding = pdu->variables; binding; binding = binding->next_variable) {
        for (size_t at = 0; at < binding->name_length; at++)
            sum += binding->name[at];
        sum += binding->type == ASN_OCTET_STR ? binding->val_len : (uint32_t)*binding->val.integer;
    }
    return sum;
}

/* The message ends up at the end of a buffer that is kept from call to call. */
size_t ns_encode(netsnmp_pdu *pdu, const u_char **message) {
    static u_char *buffer;
    static size_t capacity = 2048;
    netsnmp_session session = {.version = SNMP_VERSION_2c, .community = (u_char *)"public", .community_len = 6};
    size_t len = 0;
    buffer = buffer ? buffer : malloc(capacity);
    if (snmp_build(&buffer, &capacity, &len, &session, pdu) != 0)
        return 0;
    *message = buffer + capacity - len;
    return len;
}

static int derive(const char *password, u_char *key, size_t *len) {
    return generate_Ku(usmHMAC192SHA256AuthProtocol, OID_LENGTH(usmHMAC192SHA256AuthProtocol),
                       (const u_char *)password, strlen(password), key, len) == SNMPERR_SUCCESS;
}

int ns_password_to_key(const char *password, u_char key[USM_AUTH_KU_LEN]) {
    size_t len = USM_AUTH_KU_LEN;
    return derive(password, key, &len);
}

/* SNMPv2c, or with passwords SNMPv3 as "admin" with SHA-256 and AES-128. */
void *ns_open(char *peer, const char *auth, const char *privacy) {
    netsnmp_session session;
    snmp_sess_init(&session);
    session.peername = peer;
    session.timeout = 5000000;
    session.version = auth ? SNMP_VERSION_3 : SNMP_VERSION_2c;
    session.community = (u_char *)"public";
    session.community_len = 6;
    if (auth) {
        session.securityName = "admin";
        session.securityNameLen = 5;
        session.securityLevel = SNMP_SEC_LEVEL_AUTHPRIV;
        session.securityAuthProto = usmHMAC192SHA256AuthProtocol;
        session.securityAuthProtoLen = OID_LENGTH(usmHMAC192SHA256AuthProtocol);
        session.securityPrivProto = usmAESPrivProtocol;
        session.securityPrivProtoLen = OID_LENGTH(usmAESPrivProtocol);
        session.securityAuthKeyLen = USM_AUTH_KU_LEN;
        session.securityPrivKeyLen = USM_PRIV_KU_LEN;
        derive(auth, session.securityAuthKey, &session.securityAuthKeyLen);
        derive(privacy, session.securityPrivKey, &session.securityPrivKeyLen);
    }
    return snmp_sess_open(&session);
}

/* SNMPv3 over DTLS, with the certificates "manager" and "agent" under SNMPCONFPATH. */
void *ns_open_dtls(char *peer) {
    netsnmp_session session;
    snmp_sess_init(&session);
    session.peername = peer;
    session.timeout = 5000000;
    session.version = SNMP_VERSION_3;
    session.securityModel = SNMP_SEC_MODEL_TSM;
    session.securityLevel = SNMP_SEC_LEVEL_AUTHPRIV;
    netsnmp_ds_set_string(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_TLS_LOCAL_CERT, "manager");
    netsnmp_ds_set_string(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_TLS_PEER_CERT, "agent");
    return snmp_sess_open(&session);
}

static netsnmp_pdu *get_request(const oid *name, size_t len) {
    netsnmp_pdu *pdu = snmp_pdu_create(SNMP_MSG_GET);
    snmp_add_null_var(pdu, name, len);
    return pdu;
}

static int has_value(netsnmp_pdu *pdu, long expected) {
    return pdu && pdu->variables && pdu->variables->type == ASN_INTEGER && *pdu->variables->val.integer == expected;
}

int ns_get(void *session, const oid *name, size_t len, long expected) {
    netsnmp_pdu *response = NULL;
    int is_right = snmp_sess_synch_response(session, get_request(name, len), &response) == STAT_SUCCESS && has_value(response, expected);
    snmp_free_pdu(response);
    return is_right;
}

struct tally { long expected; size_t done, right; };

static int on_reply(int operation, netsnmp_session *session, int id, netsnmp_pdu *pdu, void *context) {
    struct tally *tally = context;
    (void)session, (void)id;
    if (operation == NETSNMP_CALLBACK_OP_RESEND)
        return 1;
    tally->done++;
    tally->right += operation == NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE && has_value(pdu, tally->expected);
    return 1;
}

/* One session, so one socket, with each request addressed to its own target. */
int ns_poll(void *session, const uint32_t *hosts, size_t count, uint16_t port, size_t window, const oid *name, size_t len, long expected) {
    struct tally tally = {.expected = expected};
    for (size_t sent = 0; tally.done < count;) {
        for (; sent < count && sent - tally.done < window; sent++) {
            netsnmp_pdu *pdu = get_request(name, len);
            netsnmp_indexed_addr_pair *route = calloc(1, sizeof *route);
            route->remote_addr.sin = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(hosts[sent])}};
            pdu->transport_data = route;
            pdu->transport_data_length = sizeof *route;
            if (!snmp_sess_async_send(session, pdu, on_reply, &tally))
                return 0;
        }
        /* Asking the library for the next timeout would scan every request, so a fixed one stands in. */
        int socket = snmp_sess_transport(session)->sock;
        struct timeval timeout = {.tv_sec = 1};
        fd_set readable;
        FD_ZERO(&readable);
        FD_SET(socket, &readable);
        if (select(socket + 1, &readable, NULL, NULL, &timeout) > 0)
            snmp_sess_read(session, &readable);
        else
            snmp_sess_timeout(session);
    }
    return tally.right == count;
}
