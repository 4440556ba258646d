format: 2
name: rDLT-TL
description: Duplication, loss, and transfer within a time slice, which may leave no copy behind.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], transfer[species, slice], loss[species]

# K is a gene that has just moved and left no copy. It may not do so again at once, or it could
# move for ever at one size.
leaf:
  self: |
    K_self
    + transfer[self, slice](loss[self], K_receiver)
  K_self: |
    gene[self]
    + duplication[self, slice](self, self)
    + transfer[self, slice](self, receiver)

two_children:
  self: |
    K_self
    + transfer[self, slice](loss[self], K_receiver)
  K_self: |
    speciation[self](left, right)
    + speciation[self](left, loss[right])
    + speciation[self](loss[left], right)
    + duplication[self, slice](self, self)
    + transfer[self, slice](self, receiver)

one_child:
  self: |
    K_self
    + transfer[self, slice](loss[self], K_receiver)
  K_self: |
    child
    + duplication[self, slice](self, self)
    + transfer[self, slice](self, receiver)
