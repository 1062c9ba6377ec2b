// report.html: a run's verdict, summary and figures on one self-contained page.
#pragma once

#include "app/report/page.h"
#include "app/results/analysis.h"

PetscErrorCode write_report(const Analysis *analysis, const char *path);

// The box that opens every kind of report.
void report_verdict(Page *page, const Verdict *verdict);

// The sections that have figures.
void report_fit(Page *page, const Fit *fit);
PetscErrorCode report_draws(Page *page, const Results *results);
void report_field(Page *page, const FieldMap *map);
void report_domain(Page *page, const Results *results);
