// For Grammarinator: the languages of benchmarks/grammars.py, in printable characters.
grammar Texts;

text : json | ADDRESS ;

json : WS? value ;
value : table | array | (STRING | NUMBER | 'true' | 'false' | 'null') WS? ;
array : '[' WS? (value (',' WS? value)*)? ']' WS? ;
table : '{' WS? (pair (',' WS? pair)*)? '}' WS? ;
pair : STRING WS? ':' WS? value ;

STRING : '"' ([\t\r !#-[\]-~] | '\\' [\t\r -~])* '"' ;
NUMBER : [+\-]? ([0-9]+ ('.' [0-9]*)? | '.' [0-9]+) ([eE] [+\-]? [0-9]+)? ;
WS : [ \t\r\n]+ ;

ADDRESS : [a-z0-9._%+\-]+ '@' ([a-z0-9\-]+ '.')+ [a-z] [a-z]+ ;
