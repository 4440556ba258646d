format: 1
name: rDT-SL
description: Duplication, and transfer within a time slice. Every speciation has a loss.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], transfer[species, slice], loss[species]

leaf: |
  gene[self]
  + duplication[self, slice](self, self)
  + transfer[self, slice](self, receiver)

two_children: |
  speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self, slice](self, self)
  + transfer[self, slice](self, receiver)

one_child: |
  child
  + duplication[self, slice](self, self)
  + transfer[self, slice](self, receiver)
