# Ritter & Chadwick (2025). Its networks are optimised within its studies.
rule rotational:
    input:
        outputs_of("rotational"),
