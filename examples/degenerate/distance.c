/* An evaluator in C. hopspy runs: ./distance INPUT OUTPUT TAG TYPE */
#include <stdio.h>

int main(int argc, char **argv)
{
    double x, y, z;

    /* Any exit status but 0 tells hopspy that the evaluation failed. */
    FILE *input = argc > 2 ? fopen(argv[1], "r") : NULL;
    if (!input || fscanf(input, "%*s %*d %lf %lf %lf", &x, &y, &z) != 3)
        return 1;
    fclose(input);

    FILE *output = fopen(argv[2], "w");
    if (!output)
        return 1;
    fprintf(output, "1\n%.17g\n", (x - 3) * (x - 3) + (y - 3) * (y - 3) + z * z);
    return fclose(output) != 0;
}
