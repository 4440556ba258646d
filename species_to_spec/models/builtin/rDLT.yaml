format: 1
name: rDLT
description: Duplication, loss, and transfer within a time slice.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], transfer[species, slice], loss[species]

leaf: |
  gene[self]
  + duplication[self, slice](self, self)
  + transfer[self, slice](self, receiver)

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self, slice](self, self)
  + transfer[self, slice](self, receiver)

one_child: |
  child
  + duplication[self, slice](self, self)
  + transfer[self, slice](self, receiver)
