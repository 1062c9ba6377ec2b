// The files that a run writes, and the table that it prints.
#pragma once

#include "app/results/analysis.h"

#include <stdio.h>

#define SUMMARY_COLUMNS "name,mean,sd,q5,q50,q95,mcse_mean,ess_bulk,ess_tail,r_hat"

// The table and the verdict, on standard output.
void print_summary(const Analysis *analysis);
void print_verdict(const Verdict *verdict);

// A name's cells of summary.csv, without a line end.
void summary_row(const Results *results, int index, Buffer *line);

PetscErrorCode write_summary(const Results *results, const char *path);
PetscErrorCode write_run_json(const Analysis *analysis, const char *path);
PetscErrorCode write_netcdf(const Analysis *analysis, const char *path);
PetscErrorCode write_vtk(const Analysis *analysis, const char *path);

// `name` stands for the stream in messages.
PetscErrorCode write_draws_csv(const Results *results, FILE *stream, const char *name);

// One chain, as CmdStan writes it.
PetscErrorCode write_stan_csv(const Results *results, int chain, FILE *stream, const char *name);
