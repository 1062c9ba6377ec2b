# Reads "name value" lines, and writes the fin's warming at its 11 thermocouples.
function cosh(a) { return (exp(a) + exp(-a)) / 2 }
function sinh(a) { return (exp(a) - exp(-a)) / 2 }

{ value[$1] = $2 }

END {
    k = value["k"]
    m = sqrt(400 * value["h"] / k)
    for (i = 0; i <= 10; i++)
        printf("%.17g\n", 60000 / (k * m) * cosh(m * (0.25 - 0.025 * i)) / sinh(m * 0.25)) > results
}
