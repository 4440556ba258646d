format: 2
name: rDLT-ghost
description: As rDLT-TL, and genes may pass through extinct and unsampled species.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], transfer[species, slice], loss[species]
  mark escape[species, slice], divergence[species, slice]

# K is a gene that has just moved and left no copy. It may not do so again at once, or it could
# move for ever at one size.
leaf:
  self: |
    K_self
    + transfer[self, slice](loss[self], K_receiver)
    + escape[self, slice](loss[self], K_ghost)
  K_self: |
    gene[self]
    + duplication[self, slice](self, self)
    + transfer[self, slice](self, receiver)
    + escape[self, slice](self, ghost)

two_children:
  self: |
    K_self
    + transfer[self, slice](loss[self], K_receiver)
    + escape[self, slice](loss[self], K_ghost)
  K_self: |
    speciation[self](left, right)
    + speciation[self](left, loss[right])
    + speciation[self](loss[left], right)
    + duplication[self, slice](self, self)
    + transfer[self, slice](self, receiver)
    + escape[self, slice](self, ghost)

one_child:
  self: |
    K_self
    + transfer[self, slice](loss[self], K_receiver)
    + escape[self, slice](loss[self], K_ghost)
  K_self: |
    child
    + duplication[self, slice](self, self)
    + transfer[self, slice](self, receiver)
    + escape[self, slice](self, ghost)

# The ghost's receivers are all branches of its slice, and its child is the ghost of the next.
ghost:
  self: |
    K_self
    + transfer[self, slice](K_receiver)
  K_self: |
    child
    + divergence[self, slice](self, self)
    + transfer[self, slice](self, receiver)
