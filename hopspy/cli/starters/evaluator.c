/* Evaluates one point. hopspy runs: ./evaluator INPUT OUTPUT TAG REQUEST
 * Evaluations may run at once in one folder, so put TAG in the name of any scratch file. */
#include <stdio.h>

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s INPUT OUTPUT\n", argv[0]);
        return 1;
    }

    /* The input file has one item to a line: the request, the number of variables, the
     * variables. */
    double width, length;
    FILE *input = fopen(argv[1], "r");
    if (!input || fscanf(input, "%*s %*d %lf %lf", &width, &length) != 2) {
        fprintf(stderr, "cannot read %s\n", argv[1]);
        return 1;
    }
    fclose(input);

    /* Put your simulation here. */
    double height = 32 / (width * length);
    double area = width * length + 2 * height * (width + length);

    /* The output file has a count of 1 and the objective, or a message if the point has no value.
     * With nonlinear constraints, go on with the count and values of the equalities, then of the
     * inequalities, one to a line. */
    FILE *output = fopen(argv[2], "w");
    if (!output) {
        perror(argv[2]);
        return 1;
    }
    if (height > 20)
        fprintf(output, "too tall\n");
    else
        fprintf(output, "1\n%.17g\n", area);
    return fclose(output) != 0;
}
