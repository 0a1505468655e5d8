ptf ~
c ~           c            ~
s ~           s            ~
t ~           t            ~
