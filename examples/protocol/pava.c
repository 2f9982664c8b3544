/* Weighted PAVA behind the protocol.
 *
 *     cc -O2 -o pava pava.c && isotruth check --command ./pava
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Read the list that follows `key`. Returns its length, or -1 if the key is absent. */
static long read_list(char *line, const char *key, double *numbers) {
    char *at = strstr(line, key);
    long n = 0;
    if (!at) return -1;
    at = strchr(at, '[') + 1;
    while (*(at += strspn(at, ", \"")) != ']') numbers[n++] = strtod(at, &at); /* "nan" and "inf" too */
    return n;
}

/* In place: y and w become the stack of blocks. Returns their number. */
static long pava(long n, double *y, double *w, long *ends) {
    long top = 0;
    for (long i = 0; i < n; i++) {
        double value = y[i], weight = w[i];
        while (top > 0 && y[top - 1] > value) {
            top--;
            value = (w[top] * y[top] + weight * value) / (w[top] + weight);
            weight += w[top];
        }
        y[top] = value, w[top] = weight, ends[top++] = i + 1;
    }
    return top;
}

int main(void) {
    char *line = NULL;
    size_t size = 0;
    puts("{\"protocol\": 1, \"name\": \"pava.c\", \"supports\": [\"weights\"]}");
    while (fflush(stdout), getline(&line, &size, stdin) > 0) {
        double *y = malloc(size * sizeof *y), *w = malloc(size * sizeof *w);
        long *ends = malloc(size * sizeof *ends);
        long n = read_list(line, "\"y\"", y), weighted = read_list(line, "\"weights\"", w) >= 0, valid = n > 0;
        for (long i = 0; i < n; i++) {
            if (!weighted) w[i] = 1;
            valid = valid && isfinite(y[i]) && isfinite(w[i]) && w[i] > 0;
        }
        printf("{\"id\": %ld, ", atol(strstr(line, "\"id\":") + 5));
        if (valid) {
            pava(n, y, w, ends);
            printf("\"fit\": [");
            for (long i = 0, block = 0; i < n; i++) {
                if (i == ends[block]) block++;
                if (isfinite(y[block])) printf("%s%.17g", i ? ", " : "", y[block]);
                else printf("%s\"%s\"", i ? ", " : "", isnan(y[block]) ? "nan" : y[block] > 0 ? "inf" : "-inf");
            }
            puts("]}");
        } else {
            puts("\"error\": \"y must be finite and not empty, and weights positive\"}");
        }
        free(y), free(w), free(ends);
    }
}
