/* Time igraph_sir on the graph on standard input: "n m", then m pairs.
   Arguments: infection rate, recovery rate, runs. Prints the seconds, then each run's size. */
#include <igraph.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv) {
    long n, m, end;
    if (argc != 4 || scanf("%ld %ld", &n, &m) != 2) return 2;
    igraph_vector_int_t ends;
    igraph_vector_int_init(&ends, 2 * m);
    for (long k = 0; k < 2 * m; k++) {
        if (scanf("%ld", &end) != 1) return 2;
        VECTOR(ends)[k] = end;
    }
    igraph_t graph;
    igraph_create(&graph, &ends, n, IGRAPH_UNDIRECTED);
    igraph_rng_seed(igraph_rng_default(), 1);
    igraph_vector_ptr_t runs;
    igraph_vector_ptr_init(&runs, 0);

    struct timespec start, stop;
    clock_gettime(CLOCK_MONOTONIC, &start);
    igraph_sir(&graph, atof(argv[1]), atof(argv[2]), atol(argv[3]), &runs);
    clock_gettime(CLOCK_MONOTONIC, &stop);

    printf("%f\n", (stop.tv_sec - start.tv_sec) + 1e-9 * (stop.tv_nsec - start.tv_nsec));
    for (long k = 0; k < igraph_vector_ptr_size(&runs); k++) {
        igraph_sir_t *run = VECTOR(runs)[k];
        printf("%ld\n", (long)igraph_vector_int_tail(&run->no_r));
    }
    return 0;
}
