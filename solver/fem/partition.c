// Divides the nodes among the ranks, and exchanges the values of ghost nodes.
#include "solver/fem/partition.h"

#include "solver/base/numbers.h"

static PetscErrorCode create_scatter(Arena *arena, Partition *partition) {
  SCOPED_ARENA(scratch);
  int count = partition->patch.node_count * partition->states;
  PetscInt *numbers = NEW(scratch, PetscInt, count);
  IS *wanted = NEW(scratch, IS, 1);
  arena_defer_petsc(scratch, wanted);
  arena_defer_petsc(arena, &partition->global);
  arena_defer_petsc(arena, &partition->local);
  arena_defer_petsc(arena, &partition->scatter);
  for (int k = 0; k < count; k++) numbers[k] = partition_number(partition, k);
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, numbers, PETSC_COPY_VALUES, wanted));
  PetscCall(
      VecCreateMPI(partition->comm, partition->owned_count, PETSC_DETERMINE, &partition->global));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, count, &partition->local));
  return VecScatterCreate(partition->global, *wanted, partition->local, NULL, &partition->scatter);
}

PetscErrorCode partition_create(Arena *arena, MPI_Comm comm, const Physics *physics,
                                Partition **created) {
  int64_t nodes = physics->space->node_count;
  PetscMPIInt rank = 0, ranks = 1;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (nodes < ranks)
    return fail_input("the mesh has %d nodes, too few to share among %d ranks", (int)nodes, ranks);
  int first = (int)(nodes * rank / ranks), end = (int)(nodes * (rank + 1) / ranks);
  Partition *partition = *created = NEW(arena, Partition, 1);
  *partition = (Partition){.comm = comm,
                           .states = physics->states,
                           .first_node = first,
                           .owned_count = (end - first) * physics->states,
                           .patch = patch_around(arena, physics->space, first, end)};
  partition->first_owned = patch_find_node(&partition->patch, first) * physics->states;
  return comm == MPI_COMM_SELF ? 0 : create_scatter(arena, partition);
}

PetscErrorCode partition_spread(const Partition *partition, const double *owned, double *patch) {
  if (partition->comm == MPI_COMM_SELF) {
    copy_doubles(patch, owned, partition->owned_count);
    return 0;
  }
  PetscCall(VecPlaceArray(partition->global, owned));
  PetscCall(VecPlaceArray(partition->local, patch));
  PetscCall(VecScatterBegin(partition->scatter, partition->global, partition->local, INSERT_VALUES,
                            SCATTER_FORWARD));
  PetscCall(VecScatterEnd(partition->scatter, partition->global, partition->local, INSERT_VALUES,
                          SCATTER_FORWARD));
  PetscCall(VecResetArray(partition->global));
  return VecResetArray(partition->local);
}

void partition_restrict(const Partition *partition, const double *patch, double *owned) {
  copy_doubles(owned, patch + partition->first_owned, partition->owned_count);
}

PetscErrorCode partition_reduce(const Partition *partition, double *values, int count,
                                MPI_Op operation) {
  if (partition->comm != MPI_COMM_SELF)
    PetscCallMPI(
        MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, operation, partition->comm));
  return 0;
}

PetscErrorCode partition_all(const Partition *partition, bool *flag) {
  double value = *flag;
  PetscCall(partition_reduce(partition, &value, 1, MPI_MIN));
  *flag = value != 0;
  return 0;
}
