package windstrip.leshan;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Optional;

/** The server's X.509 identity and whom it trusts. With nobody named, it trusts every client. */
record Certificates(PrivateKey key, X509Certificate[] chain, X509Certificate[] trusted) {
    /** Empty without -xcert: the server then offers PSK only. */
    static Optional<Certificates> from(Flags flags) throws IOException, GeneralSecurityException {
        var chain = flags.value("-xcert");
        var key = flags.value("-xprik");
        var trust = flags.value("-ts");
        if (chain.isEmpty() && key.isEmpty() && trust.isEmpty()) return Optional.empty();
        if (chain.isEmpty() || key.isEmpty()) throw new IllegalArgumentException("X.509 needs -xcert and -xprik");
        var keySpec = new PKCS8EncodedKeySpec(Files.readAllBytes(Path.of(key.get())));
        return Optional.of(new Certificates(
                KeyFactory.getInstance("EC").generatePrivate(keySpec),
                read(new File(chain.get())),
                trust.isPresent() ? read(new File(trust.get())) : new X509Certificate[0]));
    }

    /** Every certificate, PEM or DER, in a file or in the files of a folder. */
    private static X509Certificate[] read(File place) throws IOException, GeneralSecurityException {
        var found = new ArrayList<Certificate>();
        for (File file : place.isDirectory() ? place.listFiles() : new File[] {place}) {
            try (InputStream content = Files.newInputStream(file.toPath())) {
                found.addAll(CertificateFactory.getInstance("X.509").generateCertificates(content));
            }
        }
        if (found.isEmpty()) throw new IllegalArgumentException("no certificate in " + place);
        return found.toArray(X509Certificate[]::new);
    }
}
