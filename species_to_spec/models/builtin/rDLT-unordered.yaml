format: 1
name: rDLT-unordered
description: Duplication, loss, and transfer within a time slice. The two copies after a duplication have no order.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], transfer[species, slice], loss[species]

leaf: |
  gene[self]
  + duplication[self, slice](MSet(self, min=2, max=2))
  + transfer[self, slice](self, receiver)

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self, slice](MSet(self, min=2, max=2))
  + transfer[self, slice](self, receiver)

one_child: |
  child
  + duplication[self, slice](MSet(self, min=2, max=2))
  + transfer[self, slice](self, receiver)
