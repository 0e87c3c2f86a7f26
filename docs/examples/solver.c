/* He's projection and contraction method II, with a fixed step size.
 * Reads a problem on standard input and writes its trace to standard output:
 *
 *   cc -std=c99 solver.c -o solver -lm
 *   vicheck conform --method pc-ii --operators affine --sets whole,orthant,box -- ./solver
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_DIM 200
#define EACH(i) for (int i = 0; i < n; i++)

static char text[1 << 21];
static int n;
static double M[MAX_DIM * MAX_DIM], q[MAX_DIM], lower[MAX_DIM], upper[MAX_DIM];

static void fail(const char *what, const char *name) {
    fprintf(stderr, "%s %s\n", what, name);
    exit(1);
}

/* Just enough JSON for well-formed input. A value is a pointer to its first character. */

static int is(const char *value, const char *word) {
    size_t length = strlen(word);
    return *value == '"' && !strncmp(value + 1, word, length) && value[length + 1] == '"';
}

static const char *member(const char *object, const char *key) {
    int depth = 0;
    for (const char *p = object; *p; p++) {
        if (*p == '{') depth++;
        if (*p == '}' && --depth == 0) break;
        if (*p != '"') continue;
        int found = depth == 1 && is(p, key);
        for (p++; *p != '"'; p++) p += *p == '\\';
        const char *next = p + 1 + strspn(p + 1, " \t\r\n");
        if (found && *next == ':') return next + 1 + strspn(next + 1, " \t\r\n");
    }
    fail("missing key", key);
    return NULL;
}

/* Flattens an array into out, which keeps its entry wherever the array has null. */
static int numbers(const char *p, double *out, int capacity) {
    int count = 0, depth = 0;
    do {
        depth += (*p == '[') - (*p == ']');
        if (strchr("-0123456789n", *p)) {
            if (count == capacity) fail("dimension beyond", "MAX_DIM");
            if (*p != 'n') out[count] = strtod(p, NULL);
            count++;
            p += strcspn(p, ",]");
        } else {
            p++;
        }
    } while (depth > 0);
    return count;
}

static double dot(const double *x, const double *y) {
    double sum = 0;
    EACH(i) sum += x[i] * y[i];
    return sum;
}

static double clip(double w, int i) { return fmin(fmax(w, lower[i]), upper[i]); }

static void write_line(const double *u, double beta) {
    EACH(i) printf("%s%.17g", i ? ", " : "{\"u\": [", u[i]);
    printf("], \"beta\": %.17g}\n", beta);
}

int main(void) {
    double u[MAX_DIM], u_tilde[MAX_DIM], F_u[MAX_DIM], F_tilde[MAX_DIM], gap[MAX_DIM], d[MAX_DIM];

    if (fread(text, 1, sizeof text, stdin) == sizeof text) fail("too long:", "the problem");
    const char *op = member(text, "operator"), *set = member(text, "set");
    const char *run = member(text, "run"), *parameters = member(run, "parameters");
    const char *type = member(set, "type");
    if (!is(member(op, "type"), "affine")) fail("unsupported", "operator");
    if (!is(type, "whole") && !is(type, "orthant") && !is(type, "box")) fail("unsupported", "set");

    n = numbers(member(text, "start"), u, MAX_DIM);
    numbers(member(op, "M"), M, n * n);
    numbers(member(op, "q"), q, n);
    EACH(i) lower[i] = is(type, "orthant") ? 0 : -INFINITY;
    EACH(i) upper[i] = INFINITY;
    if (is(type, "box")) {
        numbers(member(set, "lower"), lower, n);
        numbers(member(set, "upper"), upper, n);
    }
    double beta = atof(member(parameters, "beta")), gamma = atof(member(parameters, "gamma"));
    double nu = atof(member(parameters, "nu"));

    printf("{\"format\": \"vicheck-trace/1\", \"method\": \"pc-ii\", \"precision\": \"float64\", ");
    printf("\"parameters\": {\"gamma\": %.17g, \"nu\": %.17g}}\n", gamma, nu);
    write_line(u, beta);
    for (int steps = atoi(member(run, "steps")); steps > 0; steps--) {
        EACH(i) F_u[i] = dot(M + i * n, u) + q[i];
        EACH(i) u_tilde[i] = clip(u[i] - beta * F_u[i], i);
        EACH(i) F_tilde[i] = dot(M + i * n, u_tilde) + q[i];
        EACH(i) gap[i] = u[i] - u_tilde[i];
        EACH(i) d[i] = gap[i] - beta * (F_u[i] - F_tilde[i]);
        if (dot(d, d) == 0) break; /* solved, and the step length would be 0/0 */
        double rho = dot(gap, d) / dot(d, d);
        EACH(i) u[i] = clip(u[i] - gamma * rho * beta * F_tilde[i], i);
        write_line(u, beta);
    }
    return 0;
}
