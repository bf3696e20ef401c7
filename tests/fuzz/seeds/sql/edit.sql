UPDATE blobs SET data = REPLACE(UPPER(data), 'É', 'ж') || SUBSTRING(data FROM 2 FOR 9) WHERE key LIKE 'k%'
