/* Whole jobs on many devices through net-snmp's public API, on one session and so one socket.
 * Each returns 0 on a wrong answer. */
#include <net-snmp/net-snmp-config.h>
#include <net-snmp/net-snmp-includes.h>
#include <arpa/inet.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define COLUMNS 8
#define ENTRY_LEN 9

struct port { uint32_t index; char *descr; uint32_t numbers[COLUMNS - 1]; };

struct job {
    void *session;
    uint16_t port;
    size_t done, right;
    /* The GET of a cold start, or the entry and the columns of a table. */
    const oid *name, *columns;
    size_t name_len;
    long expected, repetitions;
    const struct port *ports;
    size_t port_count;
};

struct device {
    struct job *job;
    uint32_t host;
    struct usmUser *user;
    struct port *ports;
    size_t count, capacity;
};

static void finish(struct device *device, int is_right) {
    device->job->done++;
    device->job->right += is_right;
}

static void ask(struct device *device, netsnmp_pdu *pdu, netsnmp_callback on_reply) {
    netsnmp_indexed_addr_pair *route = calloc(1, sizeof *route);
    route->remote_addr.sin = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(device->job->port), .sin_addr = {htonl(device->host)}};
    pdu->transport_data = route;
    pdu->transport_data_length = sizeof *route;
    if (!snmp_sess_async_send(device->job->session, pdu, on_reply, device))
        finish(device, 0);
}

static int run(struct job *job, const uint32_t *hosts, size_t count, size_t window, void (*start)(struct device *)) {
    struct device *devices = calloc(count, sizeof *devices);
    int socket = snmp_sess_transport(job->session)->sock;
    for (size_t started = 0; job->done < count;) {
        for (; started < count && started - job->done < window; started++) {
            devices[started] = (struct device){.job = job, .host = hosts[started]};
            start(&devices[started]);
        }
        /* Asking the library for the next timeout would scan every request, so a fixed one stands in. */
        struct timeval timeout = {.tv_sec = 1};
        fd_set readable;
        FD_ZERO(&readable);
        FD_SET(socket, &readable);
        if (select(socket + 1, &readable, NULL, NULL, &timeout) > 0)
            snmp_sess_read(job->session, &readable);
        else
            snmp_sess_timeout(job->session);
    }
    free(devices);
    return job->right == count;
}

/* A cold start. */

static int on_value(int operation, netsnmp_session *session, int id, netsnmp_pdu *pdu, void *context) {
    struct device *device = context;
    (void)session, (void)id;
    if (operation == NETSNMP_CALLBACK_OP_RESEND)
        return 1;
    netsnmp_variable_list *binding = operation == NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE ? pdu->variables : NULL;
    finish(device, binding && pdu->securityLevel == SNMP_SEC_LEVEL_AUTHPRIV && binding->type == ASN_INTEGER && *binding->val.integer == device->job->expected);
    /* The library searches lists of all its users and engines for each message, so it is
     * cheapest to forget a device that has answered. The other contenders remember theirs. */
    free_enginetime(device->user->engineID, device->user->engineIDLen);
    usm_remove_user(device->user);
    usm_free_user(device->user);
    return 1;
}

static u_char *localize(const struct usmUser *user, const u_char *master_key, size_t master_len, size_t *len) {
    u_char *key = malloc(*len = USM_AUTH_KU_LEN);
    generate_kul(user->authProtocol, user->authProtocolLen, user->engineID, user->engineIDLen, master_key, master_len, key, len);
    return key;
}

static int on_engine(int operation, netsnmp_session *session, int id, netsnmp_pdu *report, void *context) {
    struct device *device = context;
    (void)id;
    if (operation == NETSNMP_CALLBACK_OP_RESEND || device->user)
        return 1;
    if (operation == NETSNMP_CALLBACK_OP_TIMED_OUT || report->command != SNMP_MSG_REPORT) {
        finish(device, 0);
        return 1;
    }
    struct usmUser *user = device->user = calloc(1, sizeof *user);
    user->name = strdup("admin");
    user->secName = strdup("admin");
    user->engineID = netsnmp_memdup(report->securityEngineID, user->engineIDLen = report->securityEngineIDLen);
    user->authProtocol = snmp_duplicate_objid(session->securityAuthProto, user->authProtocolLen = session->securityAuthProtoLen);
    user->privProtocol = snmp_duplicate_objid(session->securityPrivProto, user->privProtocolLen = session->securityPrivProtoLen);
    user->authKey = localize(user, session->securityAuthKey, session->securityAuthKeyLen, &user->authKeyLen);
    user->privKey = localize(user, session->securityPrivKey, session->securityPrivKeyLen, &user->privKeyLen);
    user->userStatus = RS_ACTIVE;
    usm_add_user(user);

    netsnmp_pdu *pdu = snmp_pdu_create(SNMP_MSG_GET);
    snmp_add_null_var(pdu, device->job->name, device->job->name_len);
    pdu->securityEngineID = netsnmp_memdup(user->engineID, pdu->securityEngineIDLen = user->engineIDLen);
    pdu->contextEngineID = netsnmp_memdup(user->engineID, pdu->contextEngineIDLen = user->engineIDLen);
    ask(device, pdu, on_value);
    return 1;
}

/* RFC 3414 section 4. The library's own discovery waits for each device, and needs a socket for each. */
static void discover(struct device *device) {
    netsnmp_session *session = snmp_sess_session(device->job->session);
    /* The session takes the first engine that it hears of for its own. */
    SNMP_FREE(session->securityEngineID);
    SNMP_FREE(session->contextEngineID);
    session->securityEngineIDLen = session->contextEngineIDLen = 0;
    session->flags |= SNMP_FLAGS_DONT_PROBE;
    netsnmp_pdu *pdu = snmp_pdu_create(SNMP_MSG_GET);
    pdu->securityName = strdup("");
    pdu->securityLevel = SNMP_SEC_LEVEL_NOAUTH;
    ask(device, pdu, on_engine);
}

/* `session` has the master keys, and has not looked for an engine. */
int ns_cold_start(void *session, const uint32_t *hosts, size_t count, uint16_t port, size_t window, const oid *name, size_t len, long expected) {
    if (!usm_get_user(NULL, 0, "")) {
        struct usmUser *nobody = usm_create_user();
        nobody->name = strdup("");
        nobody->secName = strdup("");
        usm_add_user(nobody);
    }
    struct job job = {.session = session, .port = port, .name = name, .name_len = len, .expected = expected};
    return run(&job, hosts, count, window, discover);
}

/* Rows. */

static const u_char TYPES[COLUMNS] = {ASN_OCTET_STR, ASN_INTEGER, ASN_INTEGER, ASN_GAUGE, ASN_INTEGER, ASN_COUNTER, ASN_COUNTER, ASN_COUNTER};

static void ask_for_rows(struct device *device);

static int is_cell(const struct job *job, const netsnmp_variable_list *cell, int column) {
    return cell->name_length == ENTRY_LEN + 2 && cell->name[ENTRY_LEN] == job->columns[column]
        && memcmp(cell->name, job->name, ENTRY_LEN * sizeof(oid)) == 0 && cell->type == TYPES[column];
}

static void finish_rows(struct device *device, int is_right) {
    is_right = is_right && device->count == device->job->port_count;
    for (size_t at = 0; at < device->count; at++) {
        const struct port *port = &device->ports[at], *expected = &device->job->ports[at];
        is_right = is_right && port->index == expected->index && strcmp(port->descr, expected->descr) == 0
            && memcmp(port->numbers, expected->numbers, sizeof port->numbers) == 0;
        free(port->descr);
    }
    free(device->ports);
    finish(device, is_right);
}

static int on_rows(int operation, netsnmp_session *session, int id, netsnmp_pdu *pdu, void *context) {
    struct device *device = context;
    (void)session, (void)id;
    if (operation == NETSNMP_CALLBACK_OP_RESEND)
        return 1;
    if (operation != NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE || pdu->errstat)
        return finish_rows(device, 0), 1;
    for (netsnmp_variable_list *cell = pdu->variables; cell;) {
        if (!is_cell(device->job, cell, 0))
            return finish_rows(device, 1), 1;
        const netsnmp_variable_list *descr = cell;
        struct port port = {.index = cell->name[ENTRY_LEN + 1]};
        int column = 1;
        for (cell = cell->next_variable; cell && column < COLUMNS; cell = cell->next_variable, column++) {
            if (!is_cell(device->job, cell, column) || cell->name[ENTRY_LEN + 1] != port.index)
                return finish_rows(device, 0), 1;
            port.numbers[column - 1] = *cell->val.integer;
        }
        /* A row that the reply cuts short is asked for again. */
        if (column < COLUMNS)
            break;
        if (device->count == device->capacity)
            device->ports = realloc(device->ports, (device->capacity += 32) * sizeof port);
        port.descr = strndup((const char *)descr->val.string, descr->val_len);
        device->ports[device->count++] = port;
    }
    ask_for_rows(device);
    return 1;
}

static void ask_for_rows(struct device *device) {
    netsnmp_pdu *pdu = snmp_pdu_create(SNMP_MSG_GETBULK);
    pdu->non_repeaters = 0;
    pdu->max_repetitions = device->job->repetitions;
    oid name[ENTRY_LEN + 2];
    memcpy(name, device->job->name, ENTRY_LEN * sizeof(oid));
    name[ENTRY_LEN + 1] = device->count ? device->ports[device->count - 1].index : 0;
    for (int column = 0; column < COLUMNS; column++) {
        name[ENTRY_LEN] = device->job->columns[column];
        snmp_add_null_var(pdu, name, ENTRY_LEN + 1 + (device->count > 0));
    }
    ask(device, pdu, on_rows);
}

int ns_rows(void *session, const uint32_t *hosts, size_t count, uint16_t port, size_t window, const oid *entry, const oid *columns, long repetitions, const struct port *ports, size_t port_count) {
    struct job job = {.session = session, .port = port, .name = entry, .columns = columns, .repetitions = repetitions, .ports = ports, .port_count = port_count};
    return run(&job, hosts, count, window, ask_for_rows);
}
