name: triplication
description: Duplication and loss, and an event that makes three copies at once.

declare: |
  atom gene[species]
  mark speciation[species], duplication[species], triplication[species], loss[species]

leaf: |
  gene[self]
  + duplication[self](self, self)
  + triplication[self](self, self, self)

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self](self, self)
  + triplication[self](self, self, self)
