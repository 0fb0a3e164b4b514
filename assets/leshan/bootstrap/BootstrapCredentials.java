package windstrip.leshan;

import java.util.Iterator;
import java.util.List;
import org.eclipse.leshan.server.security.BootstrapSecurityStore;
import org.eclipse.leshan.server.security.EditableSecurityStore;
import org.eclipse.leshan.server.security.NonUniqueSecurityInfoException;
import org.eclipse.leshan.server.security.SecurityInfo;

/** Leshan's security store as the REST API and the bootstrap server see it. */
record BootstrapCredentials(EditableSecurityStore store) implements SecurityApi.Store, BootstrapSecurityStore {
    @Override
    public void add(SecurityApi.Entry entry) {
        try {
            store.add(entry.isPsk()
                    ? SecurityInfo.newPreSharedKeyInfo(entry.endpoint(), entry.identity(), entry.key())
                    : SecurityInfo.newX509CertInfo(entry.endpoint()));
        } catch (NonUniqueSecurityInfoException taken) {
            throw new HttpFailure(400, taken.getMessage());
        }
    }

    @Override
    public boolean remove(String endpoint) {
        return store.remove(endpoint, true) != null;
    }

    @Override
    public List<SecurityApi.Entry> all() {
        return store.getAll().stream()
                .map(info -> new SecurityApi.Entry(info.getEndpoint(), info.getIdentity(), info.getPreSharedKey()))
                .toList();
    }

    @Override
    public Iterator<SecurityInfo> getAllByEndpoint(String endpoint) {
        SecurityInfo info = store.getByEndpoint(endpoint);
        return info == null ? null : List.of(info).iterator();
    }

    @Override
    public SecurityInfo getByIdentity(String pskIdentity) {
        return store.getByIdentity(pskIdentity);
    }
}
