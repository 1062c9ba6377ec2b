#include "solver/pde/partition.h"

#include "solver/base/numbers.h"

static PetscErrorCode create_dm(Partition *partition, const Mesh *mesh) {
  PetscCall(DMDACreate(partition->comm, &partition->dm));
  DM dm = partition->dm;
  PetscCall(DMSetDimension(dm, mesh->dimension));
  PetscCall(DMDASetSizes(dm, mesh_nodes_along(mesh, 0), mesh_nodes_along(mesh, 1),
                         mesh_nodes_along(mesh, 2)));
  PetscCall(DMDASetDof(dm, partition->states));
  PetscCall(DMDASetStencilType(dm, DMDA_STENCIL_BOX));
  PetscCall(DMDASetStencilWidth(dm, 1));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, &partition->global));
  return DMCreateLocalVector(dm, &partition->local);
}

static PetscErrorCode find_boxes(Partition *partition, const Mesh *mesh) {
  DMDALocalInfo info;
  PetscCall(DMDAGetLocalInfo(partition->dm, &info));
  PetscInt low[] = {info.xs, info.ys, info.zs}, size[] = {info.xm, info.ym, info.zm};
  Box cells = mesh_all_cells(mesh);
  for (int axis = 0; axis < AXES; axis++) {
    partition->owned.low[axis] = (int)low[axis];
    partition->owned.high[axis] = (int)(low[axis] + size[axis]);
    cells.low[axis] = PetscMax(0, partition->owned.low[axis] - 1);
    cells.high[axis] = PetscMin(mesh->cells[axis], partition->owned.high[axis]);
  }
  partition->patch = patch_create(mesh, cells);
  partition->owned_count = box_size(partition->owned) * partition->states;
  return 0;
}

static PetscErrorCode number_unknowns(Arena *arena, Partition *partition) {
  int states = partition->states, count = partition->patch.node_count * states, node[AXES], k = 0;
  partition->owned_place = NEW(arena, int, count);
  partition->numbering = NEW(arena, PetscInt, count);
  FOR_BOX(node, partition->patch.nodes) {
    for (int s = 0; s < states; s++, k++) {
      partition->owned_place[k] =
          box_holds(partition->owned, node) ? box_place(partition->owned, node) * states + s : -1;
      partition->numbering[k] = k;
    }
  }
  ISLocalToGlobalMapping mapping = NULL;
  PetscCall(DMGetLocalToGlobalMapping(partition->dm, &mapping));
  return ISLocalToGlobalMappingApply(mapping, count, partition->numbering, partition->numbering);
}

PetscErrorCode partition_create(Arena *arena, MPI_Comm comm, const Physics *physics,
                                Partition **created) {
  Partition *partition = *created = NEW(arena, Partition, 1);
  *partition = (Partition){.comm = comm, .states = physics->states};
  arena_defer_petsc(arena, &partition->dm);
  arena_defer_petsc(arena, &partition->global);
  arena_defer_petsc(arena, &partition->local);
  PetscCall(create_dm(partition, physics->mesh));
  PetscCall(find_boxes(partition, physics->mesh));
  return number_unknowns(arena, partition);
}

PetscErrorCode partition_spread(const Partition *partition, const double *owned, double *patch) {
  if (partition->comm == MPI_COMM_SELF) {
    copy_doubles(patch, owned, partition->owned_count);
    return 0;
  }
  PetscCall(VecPlaceArray(partition->global, owned));
  PetscCall(VecPlaceArray(partition->local, patch));
  PetscCall(DMGlobalToLocal(partition->dm, partition->global, INSERT_VALUES, partition->local));
  PetscCall(VecResetArray(partition->global));
  return VecResetArray(partition->local);
}

void partition_restrict(const Partition *partition, const double *patch, double *owned) {
  if (partition->comm == MPI_COMM_SELF) {
    copy_doubles(owned, patch, partition->owned_count);
    return;
  }
  for (int k = 0; k < partition->patch.node_count * partition->states; k++)
    if (partition->owned_place[k] >= 0) owned[partition->owned_place[k]] = patch[k];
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
