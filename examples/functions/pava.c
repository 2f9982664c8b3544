/* Weighted PAVA, in place. `last` is a work array: the last index of each block.
 *
 *   cc -shared -fPIC pava.c -o pava.so
 *   isotruth check ./pava.so:pava --signature "void pava(double *y, double *w, int *last, int n)"
 */
void pava(double *y, double *w, int *last, int n) {
    int top = -1;
    for (int i = 0; i < n; i++) {
        double mean = y[i], weight = w[i];
        for (; top >= 0 && y[top] > mean; top--) {
            mean = (w[top] * y[top] + weight * mean) / (w[top] + weight);
            weight += w[top];
        }
        top++;
        y[top] = mean, w[top] = weight, last[top] = i;
    }
    for (int i = n - 1; i >= 0; i--) {
        if (top > 0 && i == last[top - 1]) top--;
        y[i] = y[top];
    }
}
