/* Prints this core's fused multiply-adds of doubles a second, in AVX2 registers. */
#include <immintrin.h>
#include <stdio.h>
#include <time.h>

enum { CHAINS = 12, ROUNDS = 200000000 };

int main(int count, char **arguments) {
    __m256d sums[CHAINS], factor = _mm256_set1_pd(0.5 / count);
    for (int i = 0; i < CHAINS; i++) sums[i] = _mm256_set1_pd(i);
    clock_t began = clock();
    for (long round = 0; round < ROUNDS; round++)
        for (int i = 0; i < CHAINS; i++) sums[i] = _mm256_fmadd_pd(sums[i], factor, factor);
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC, total = 0;
    for (int i = 0; i < CHAINS; i++) total += sums[i][0];
    printf("%g\n", 4.0 * CHAINS * ROUNDS / seconds);
    return total < 0;
}
