/* A libpcap with one interface and one capture, whose driver behaves as Npcap's (-DNPCAP) or as macOS's. */
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

typedef struct { uint16_t code; uint8_t jt, jf; uint32_t k; } step;
typedef struct { int length; step *steps; } program;
#ifdef NPCAP
typedef int32_t compared;
typedef struct { uint32_t seconds, micros, captured, length; } header;
#else
typedef uint32_t compared;
typedef struct { uint64_t seconds, micros; uint32_t captured, length; } header;
#endif

enum { ROOM = 4096 };
static struct { header head; uint8_t data[256]; } buffer[ROOM];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static step filter[512];
static int filter_length, first, count, clock_type;

static uint32_t run(const uint8_t *p, uint32_t n)
{
    uint32_t a = 0, x = 0, memory[16] = { 0 };
    for (const step *s = filter; filter_length; s++) {
        uint32_t v = s->code & 8 ? x : s->k, mode = s->code & 0xe0, op = s->code >> 4;
        switch (s->code & 7) {
        case 0: case 1: {
            uint32_t size = s->code & 16 ? 1 : s->code & 8 ? 2 : 4;
            uint64_t at = (uint64_t)s->k + (mode == 0x40 ? x : 0);
            if (mode == 0 || mode == 0x60 || mode == 0x80) v = mode == 0 ? s->k : mode == 0x60 ? memory[s->k] : n;
            else if (at + size > n) return 0;
            else for (v = 0; size--;) v = v << 8 | p[at++];
            *(s->code & 1 ? &x : &a) = mode == 0xa0 ? (v & 15) * 4 : v;
            break;
        }
        case 2: memory[s->k] = a; break;
        case 3: memory[s->k] = x; break;
        case 4:
            if (op == 3 && !v) return 0;
            a = op == 0 ? a + v : op == 1 ? a - v : op == 2 ? a * v : op == 3 ? a / v
                : op == 4 ? a | v : op == 5 ? a & v : op == 6 ? a << v : op == 7 ? a >> v : -a;
            break;
        case 5:
            v = op == 1 ? a == v : op == 2 ? (compared)a > (compared)v : op == 3 ? (compared)a >= (compared)v : a & v;
            s += op == 0 ? s->k : v ? s->jt : s->jf;
            break;
        case 6: return s->k;
        default: if (op) a = x; else x = a;
        }
    }
    return n;
}

/* A frame arrives. Returns whether the driver keeps it. */
int stand_in_arrive(const uint8_t *frame, int length)
{
    uint8_t seen[256];
    int seen_length = length;
    memcpy(seen, frame, length);
#ifdef NPCAP
    if (frame[12] == 0x81 && frame[13] == 0)
        memcpy(seen + 12, frame + 16, (seen_length -= 4) - 12);
#endif
    pthread_mutex_lock(&lock);
    int is_kept = run(seen, seen_length) != 0;
    if (is_kept) {
        struct timeval now;
        gettimeofday(&now, 0);
        int at = (first + count++) % ROOM;
        buffer[at].head = (header){ now.tv_sec, now.tv_usec, length, length };
        memcpy(buffer[at].data, frame, length);
    }
    pthread_mutex_unlock(&lock);
    return is_kept;
}

int stand_in_clock(void) { return clock_type; }

/* A program that the driver refuses leaves the old one in force, and is no error. */
int pcap_setfilter(void *handle, const program *next)
{
    if (next->length > 512) return 0;
    for (const step *s = next->steps; s < next->steps + next->length; s++)
        if (((s->code & 7) == 4 && s->code >= 0x90) || ((s->code & 0xe7) == 0x20 && s->k >= 1 << 19)) return 0;
    pthread_mutex_lock(&lock);
    memcpy(filter, next->steps, (filter_length = next->length) * sizeof(step));
    count = 0;
    pthread_mutex_unlock(&lock);
    return 0;
}

int pcap_next_ex(void *handle, header **head, uint8_t **data)
{
    pthread_mutex_lock(&lock);
    int has_one = count > 0;
    if (has_one) {
        *head = &buffer[first].head, *data = buffer[first].data;
        first = (first + 1) % ROOM, count--;
    }
    pthread_mutex_unlock(&lock);
    return has_one;
}

int pcap_findalldevs(void **list, char *error)
{
    static struct { void *next; const char *name, *description; void *addresses; uint32_t flags; } only = { 0, "\\Device\\NPF_{1234}", "Wi-Fi", 0, 2 };
    *list = &only;
    return 0;
}

void *pcap_create(const char *name, char *error) { filter_length = count = 0; return buffer; }
int pcap_set_tstamp_type(void *handle, int type) { clock_type = type; return 0; }
int pcap_stats(void *handle, uint32_t *counts) { return 0; }
int pcap_activate(void *handle) { return 0; }
int pcap_datalink(void *handle) { return 1; }
int pcap_setnonblock(void *handle, int is_on, char *error) { return 0; }
int pcap_get_selectable_fd(void *handle) { return -1; }
const char *pcap_geterr(void *handle) { return ""; }
void pcap_freealldevs(void *list) { }
void pcap_close(void *handle) { }
